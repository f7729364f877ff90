import { hashHex } from "../../../src/base/digests.js";
import { type Checksum, NULL_VERSION, type Part } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import { bucketFolder } from "../buckets/records.js";
import type { SystemBucket } from "../records/system-bucket.js";

/** What is learnt too late to go into an object's headers. It counts only while the object has this ETag. */
export interface Details {
  etag: string;
  /** For a multipart object whose ETag on the backend does not follow from its parts' MD5s. */
  shownEtag?: string;
  checksum?: Checksum;
  uploadId?: string;
  parts?: Pick<Part, "size" | "checksum">[];
}

export const detailsKey = ({ bucket, key, versionId = NULL_VERSION }: ObjectRef): string =>
  `${bucketFolder(bucket)}details/${hashHex("sha256", key)}${versionId === NULL_VERSION ? "" : `.${hashHex("sha1", versionId)}`}`;

export async function findDetails(system: SystemBucket, object: ObjectRef, etag: string): Promise<Details | undefined> {
  const details = await system.get<Details>(detailsKey(object));
  return details?.etag === etag ? details : undefined;
}
