import type { BucketStorage, NameQuery } from "../../drivers/driver.js";
import { mapBounded } from "../base/concurrency.js";
import type { Bucket } from "../base/model.js";
import { compareNames } from "../base/names.js";
import type { Action } from "./actions.js";

const LOOKUPS_AT_ONCE = 8;

/** A key with limits can do less than its account, and never more. */
export interface KeyLimits {
  readOnly: boolean;
  /** Undefined for all. */
  buckets?: string[];
}

const READING = /^(Get|List)/;

const WRITING_OBJECTS = new Set<Action>([
  "PutObject",
  "DeleteObject",
  "DeleteObjectVersion",
  "AbortMultipartUpload",
  "PutObjectAcl",
  "PutObjectVersionAcl",
  "PutObjectTagging",
  "PutObjectVersionTagging",
  "DeleteObjectTagging",
  "DeleteObjectVersionTagging",
  "PutObjectRetention",
  "PutObjectLegalHold",
]);

export function limitsAdmit({ readOnly, buckets }: KeyLimits, action: Action, bucket: Bucket | undefined): boolean {
  if (buckets && !(bucket ? buckets.includes(bucket.name) : action === "ListAllMyBuckets")) return false;
  return READING.test(action) || (!readOnly && WRITING_OBJECTS.has(action));
}

/** Those of the account's buckets that a key with these limits may know of. */
export async function listVisibleBuckets(
  driver: BucketStorage,
  { account, limits }: { account: string; limits: KeyLimits | undefined },
  query: NameQuery,
): Promise<Bucket[]> {
  if (!limits?.buckets) return driver.listBuckets(account, query);
  const names = limits.buckets.filter((name) => name.startsWith(query.prefix) && compareNames(name, query.after) > 0);
  const found = await mapBounded(names.sort(compareNames), LOOKUPS_AT_ONCE, (name) => driver.findBucket(name, account));
  return found.filter((bucket): bucket is Bucket => bucket?.account === account).slice(0, query.limit);
}
