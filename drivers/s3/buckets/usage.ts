import { mapBounded } from "../../../src/base/concurrency.js";
import type { AccountUsage, Bucket, Usage } from "../../../src/base/model.js";
import { totalUsage } from "../../usage.js";
import type { Gateway } from "../gateway.js";
import { listObjects } from "../objects/listing.js";
import { MAX_BACKEND_PAGE, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { unless } from "../wire/errors.js";

const LARGE_BUCKET_FRESH_MS = 60_000;
const MAX_REMEMBERED = 1024;

/** S3 keeps no counts, so a bucket is listed. One that takes more than a page is counted at most once a minute. */
export class UsageCounter {
  private readonly large = new Map<string, { usage: Promise<Usage>; askedAt: number }>();

  constructor(private readonly gateway: Gateway) {}

  async count(bucket: Bucket): Promise<Usage> {
    const first = await this.sum(bucket, 1);
    if (first.complete) return first.usage;
    const known = this.large.get(bucket.id);
    if (known && performance.now() - known.askedAt < LARGE_BUCKET_FRESH_MS) return known.usage;
    if (this.large.size >= MAX_REMEMBERED) this.large.clear();
    const usage = this.sum(bucket, Number.POSITIVE_INFINITY).then((all) => all.usage);
    this.large.set(bucket.id, { usage, askedAt: performance.now() });
    usage.catch(() => this.large.delete(bucket.id));
    return usage;
  }

  async total(buckets: Bucket[]): Promise<AccountUsage> {
    const counts = await mapBounded(buckets, REQUESTS_AT_ONCE, (bucket) =>
      unless(["NoSuchBucket"], this.count(bucket)),
    );
    return totalUsage(counts.filter((usage) => usage !== undefined));
  }

  private async sum(bucket: Bucket, maxPages: number): Promise<{ usage: Usage; complete: boolean }> {
    const usage = { objects: 0, bytes: 0 };
    let after: string | undefined = "";
    for (let pages = 0; after !== undefined && pages < maxPages; pages++) {
      const { items, next } = await listObjects(this.gateway, bucket, {
        prefix: "",
        delimiter: "",
        after,
        limit: MAX_BACKEND_PAGE,
        anyEtags: true,
      });
      usage.objects += items.length;
      for (const { size } of items) usage.bytes += size;
      after = next;
    }
    return { usage, complete: after === undefined };
  }
}
