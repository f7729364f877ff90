import { StoreError } from "../base/errors.js";
import type { Bucket } from "../base/model.js";
import type { Store } from "./store.js";

export const MAX_CONTAINER_NAME_BYTES = 256;

/** What a Cloud Files or CDN path names, decoded. What the path does not reach is empty. */
export interface Address {
  account: string;
  container: string;
  key: string;
}

export function checkContainerName(name: string): void {
  if (name !== "" && !name.includes("/") && Buffer.byteLength(name) <= MAX_CONTAINER_NAME_BYTES) return;
  throw new StoreError(
    "InvalidBucketName",
    `A container name has 1 to ${MAX_CONTAINER_NAME_BYTES} bytes and no slash.`,
  );
}

/** Container names are per account. */
export async function findContainer({ driver }: Store, account: string, name: string): Promise<Bucket> {
  const bucket = await driver.findBucket(name, account);
  if (bucket?.account !== account) throw new StoreError("NoSuchBucket", "The container does not exist.");
  return bucket;
}
