import type { BucketStorage } from "../../drivers/driver.js";
import type { Usage } from "../base/model.js";
import { type QuotaScope, scopeName } from "../base/quotas.js";

export const RECOUNT_MS = 10_000;
/** A refusal rests on a count no older than this, so that deleting makes room soon. */
export const RECOUNT_TO_REFUSE_MS = 1000;
const MAX_REMEMBERED = 4096;

/** How much of a quota is used. Where the driver keeps no counts, it is the last count plus this thread's writes. */
export class QuotaMeter {
  private readonly counts = new Map<string, { usage: Promise<Usage>; askedAt: number }>();

  constructor(private readonly driver: BucketStorage) {}

  /** The result is the running estimate itself: a writer adds to it. */
  used(scope: QuotaScope, maxAgeMs: number): Promise<Usage> {
    if (this.driver.storedUsage) return this.driver.storedUsage(scope);
    const name = scopeName(scope);
    const known = this.counts.get(name);
    if (known && performance.now() - known.askedAt < maxAgeMs) return known.usage;
    if (this.counts.size >= MAX_REMEMBERED) this.counts.clear();
    const usage = this.count(scope).then(({ bytes, objects }) => ({ bytes, objects }));
    this.counts.set(name, { usage, askedAt: performance.now() });
    usage.catch(() => this.counts.delete(name));
    return usage;
  }

  private async count({ account, bucket: name }: QuotaScope): Promise<Usage> {
    if (name === undefined) return this.driver.accountUsage(account);
    const bucket = await this.driver.findBucket(name, account);
    return bucket?.account === account ? this.driver.bucketUsage(bucket) : { bytes: 0, objects: 0 };
  }
}
