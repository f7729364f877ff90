import type { UploadStorage } from "../../drivers/driver.js";
import type { Bucket } from "../base/model.js";
import { RECOUNT_MS, RECOUNT_TO_REFUSE_MS } from "./quota-meter.js";

const MAX_REMEMBERED = 4096;

/** Counts a bucket's open uploads where the driver does not: the last listing, and what this thread has begun or ended. */
export class UploadCounter {
  private readonly counts = new Map<string, { count: Promise<{ open: number }>; askedAt: number }>();

  constructor(private readonly driver: UploadStorage) {}

  /** Counts one more, unless `limit` are open. */
  async admit(bucket: Bucket, limit: number): Promise<boolean> {
    let count = await this.count(bucket, limit, RECOUNT_MS);
    if (count.open >= limit) count = await this.count(bucket, limit, RECOUNT_TO_REFUSE_MS);
    if (count.open >= limit) return false;
    count.open++;
    return true;
  }

  /** One has ended. */
  release(bucket: Bucket): void {
    this.counts.get(bucket.id)?.count.then(
      (count) => {
        count.open = Math.max(0, count.open - 1);
      },
      () => {},
    );
  }

  private count(bucket: Bucket, limit: number, maxAgeMs: number): Promise<{ open: number }> {
    const known = this.counts.get(bucket.id);
    if (known && performance.now() - known.askedAt < maxAgeMs) return known.count;
    if (this.counts.size >= MAX_REMEMBERED) this.counts.clear();
    const count = this.driver
      .listUploads(bucket, { prefix: "", delimiter: "", after: "", limit })
      .then(({ items }) => ({ open: items.length }));
    this.counts.set(bucket.id, { count, askedAt: performance.now() });
    count.catch(() => this.counts.delete(bucket.id));
    return count;
  }
}
