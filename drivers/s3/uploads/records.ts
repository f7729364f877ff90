import { hashHex } from "../../../src/base/digests.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { Upload } from "../../../src/base/model.js";
import type { UploadRef } from "../../driver.js";
import { bucketFolder } from "../buckets/buckets.js";
import type { NativeControls } from "../objects/control-headers.js";
import type { SystemBucket } from "../records/system-bucket.js";

/** What the backend does not keep about an open upload. */
export type Plan = Pick<Upload, "initiated" | "initiator" | "owner" | "checksum" | "storageClass"> & {
  deleteAt?: number;
  controls?: NativeControls;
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
