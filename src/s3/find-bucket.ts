import { StoreError } from "../base/errors.js";
import type { Bucket } from "../base/model.js";
import { checkBucketName } from "../base/names.js";
import type { Call } from "./call.js";

const MINIO_ADMIN = /^\/minio\/(?:admin|kms)\/v\d\//;

/** `ownerHeader` is the one in which a client may state whose bucket it expects. */
export async function findBucket({ store, caller, http }: Call, name: string, ownerHeader: string): Promise<Bucket> {
  checkBucketName(name);
  const bucket = await store.driver.findBucket(name, caller.key?.account.name);
  if (!bucket && MINIO_ADMIN.test(http.path)) {
    throw new StoreError("NotImplemented", "MinIO's admin API is not implemented. Use the cistern command.");
  }
  if (!bucket) throw new StoreError("NoSuchBucket", undefined, { details: { BucketName: name } });
  if ((http.headers[ownerHeader] ?? bucket.account) !== bucket.account) throw new StoreError("AccessDenied");
  return bucket;
}
