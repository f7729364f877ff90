import type { AccountUsage, Bucket, BucketSettings, NewBucket, Usage } from "../../src/base/model.js";
import type { QuotaScope } from "../../src/base/quotas.js";
import type { NameQuery } from "./listing.js";

export interface BucketStorage {
  listBuckets(account: string, query: NameQuery): Promise<Bucket[]>;
  /** The account's own bucket of that name, else that of the account that took the name first. */
  findBucket(name: string, account: string | undefined): Promise<Bucket | undefined>;
  createBucket(bucket: NewBucket): Promise<{ bucket: Bucket; created: boolean }>;
  /** Unfinished uploads go with it. */
  deleteBucket(bucket: Bucket): Promise<void>;
  /** Atomic. `change` may be called again after a race, and may throw to refuse. */
  updateBucket(bucket: Bucket, change: (settings: BucketSettings) => BucketSettings): Promise<void>;
  /** The settings as they are now, with those that a backend keeps. `bucket.settings` may lag behind these. */
  currentSettings(bucket: Bucket): Promise<BucketSettings>;
  /** The buckets, of all accounts, whose lifecycle rules are ours to run. `after` is the ID of the last one seen. */
  listLifecycleBuckets(after: string | undefined, limit: number): Promise<Bucket[]>;
  bucketUsage(bucket: Bucket): Promise<Usage>;
  accountUsage(account: string): Promise<AccountUsage>;
  /** With old versions and parts. A driver that has this also holds each commit to the quotas. */
  storedUsage?(scope: QuotaScope): Promise<Usage>;
}
