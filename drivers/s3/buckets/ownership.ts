import { type Bucket as BackendBucket, ListBucketsCommand } from "@aws-sdk/client-s3";
import type { Backend } from "../wire/backend.js";
import { unlessDenied } from "../wire/errors.js";

const BUCKETS_A_PAGE = 10_000;
const MAX_PAGES = 100;

/** The buckets of the gateway's own user on the backend. Undefined if its key may not list them. */
export async function ownBuckets(backend: Backend, prefix = ""): Promise<BackendBucket[] | undefined> {
  const buckets: BackendBucket[] = [];
  let ContinuationToken: string | undefined;
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const request = { Prefix: prefix || undefined, MaxBuckets: BUCKETS_A_PAGE, ContinuationToken };
    const page = await unlessDenied(backend.call(new ListBucketsCommand(request)));
    if (!page) return undefined;
    buckets.push(...(page.Buckets ?? []));
    ContinuationToken = page.ContinuationToken;
    if (!ContinuationToken) break;
  }
  return buckets;
}

/** A stranger's bucket can be open to everyone, so being able to use one does not show whose it is. */
export async function ownsBucket(backend: Backend, name: string): Promise<boolean | undefined> {
  return (await ownBuckets(backend, name))?.some(({ Name }) => Name === name);
}
