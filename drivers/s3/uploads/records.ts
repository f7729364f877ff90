import { hashHex } from "../../../src/base/digests.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { Upload } from "../../../src/base/model.js";
import type { UploadRef } from "../../driver.js";
import { bucketFolder } from "../buckets/records.js";
import type { NativeControls } from "../objects/control-headers.js";
import type { SystemBucket } from "../records/system-bucket.js";

/** What the backend does not keep about an open upload. */
export type Plan = Pick<Upload, "initiated" | "initiator" | "owner" | "checksum" | "storageClass"> & {
  /** Not every backend ties an upload's ID to its key. */
  key?: string;
  deleteAt?: number;
  controls?: NativeControls;
  /** That of the object's annex. */
  writeId?: string;
  /** The backend's ETags are no MD5s here, and the gateway shows its own. */
  isOpaque?: boolean;
};

export const folderOf = ({ bucket, uploadId }: Omit<UploadRef, "key">): string =>
  `${bucketFolder(bucket)}uploads/${hashHex("sha1", uploadId)}/`;

export function addressOf({ bucket, key, uploadId }: UploadRef): { Bucket: string; Key: string; UploadId: string } {
  // With no ID the backend would take the request for one on the object.
  if (uploadId === "") throw new StoreError("NoSuchUpload");
  return { Bucket: bucket.id, Key: key, UploadId: uploadId };
}

export function uploadGone(error: unknown): never {
  throw hasCode(error, "NoSuchKey") ? new StoreError("NoSuchUpload") : error;
}

export const findPlan = (system: SystemBucket, upload: Omit<UploadRef, "key">): Promise<Plan | undefined> =>
  system.get(`${folderOf(upload)}plan`);
