import {
  type Bucket as BackendBucket,
  ListBucketsCommand,
  type ListBucketsCommandInput,
  type ListBucketsCommandOutput,
} from "@aws-sdk/client-s3";
import type { Backend } from "../wire/backend.js";
import { BackendError, misconfigured, unlessDenied } from "../wire/errors.js";

const BUCKETS_A_PAGE = 10_000;
const MAX_PAGES = 100;

const wrongEndpoint = (): BackendError =>
  misconfigured("The driver's option endpoint lists no buckets. It must be an S3 service's URL, with no bucket in it.");

/** Every service has a list of buckets. Taken as they come, the other replies would tell clients that their data is gone. */
async function listPage(backend: Backend, request: ListBucketsCommandInput): Promise<ListBucketsCommandOutput> {
  const page = await backend.call(new ListBucketsCommand(request)).catch((error: unknown) => {
    throw error instanceof BackendError && [404, 405].includes(error.status) ? wrongEndpoint() : error;
  });
  if (!page.Buckets && !page.Owner) throw wrongEndpoint();
  return page;
}

/** The buckets of the gateway's own user on the backend. Undefined if its key may not list them. */
export async function ownBuckets(backend: Backend, prefix = ""): Promise<BackendBucket[] | undefined> {
  const buckets: BackendBucket[] = [];
  let ContinuationToken: string | undefined;
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const request = { Prefix: prefix || undefined, MaxBuckets: BUCKETS_A_PAGE, ContinuationToken };
    const page = await unlessDenied(listPage(backend, request));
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
