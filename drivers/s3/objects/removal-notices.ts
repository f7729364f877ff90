import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { hashHex } from "../../../src/base/digests.js";
import { StoreError } from "../../../src/base/errors.js";
import type { Bucket } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import { bucketFolder } from "../buckets/records.js";
import { FRESH_MS, FreshCache } from "../fresh-cache.js";
import type { SystemBucket } from "../records/system-bucket.js";
import { MAX_BACKEND_PAGE } from "../wire/backend.js";
import { BackendError, isInDoubt } from "../wire/errors.js";

/** How far another gateway's clock may be from ours. */
export const CLOCK_SKEW_MS = 2000;
const ALERT_MS = 60_000;
const LOOK_AGAIN_MS = 50;
const MAX_REMEMBERED = 1024;

/** What writers and listings must know of a bucket's removals. */
interface Alert {
  /** Until then a removal may be under way. */
  until: number;
  /** Some of its smallest objects may be stand-ins for expired ones. */
  emptied?: boolean;
}

const alertKey = (bucket: Bucket): string => `${bucketFolder(bucket)}removals`;
const folderOf = ({ bucket, key }: ObjectRef): string => `${bucketFolder(bucket)}removing/${hashHex("sha1", key)}/`;

/**
 * Where a backend cannot remove just the write that has expired, a removal can hit a newer one. So it posts a notice
 * before it looks at the key, and a write looks for notices after it has landed: one of them sees the other. Writes look
 * only while their bucket is on alert, which begins before the first notice.
 */
export class RemovalNotices {
  private readonly alerts = new FreshCache<Alert>();
  private readonly raised = new Map<string, { until: number; known: Promise<void> }>();

  constructor(
    private readonly system: SystemBucket,
    private readonly timeoutMs: number,
  ) {}

  async alertOf(bucket: Bucket): Promise<Alert> {
    const load = async (): Promise<Alert> => (await this.system.get<Alert>(alertKey(bucket))) ?? { until: 0 };
    return (await this.alerts.get(bucket.id, load)) as Alert;
  }

  /** `remove` calls `checkTime` just before the request that removes, and sends that once. */
  async whilePosted<Result>(
    object: ObjectRef,
    emptied: boolean,
    remove: (checkTime: () => void) => Promise<Result>,
  ): Promise<Result> {
    await this.raiseAlert(object.bucket, emptied);
    const began = Date.now();
    const notice = `${folderOf(object)}${began + 2 * this.timeoutMs + CLOCK_SKEW_MS}.${randomUUID()}`;
    await this.system.put(notice, null);
    let mayStillLand = false;
    try {
      return await remove(() => {
        if (Date.now() - began > this.timeoutMs) throw new StoreError("SlowDown");
      });
    } catch (error) {
      // A backend that has answered is done with the request.
      mayStillLand =
        error instanceof BackendError && isInDoubt(error) && [undefined, 502, 504].includes(error.answer?.status);
      throw error;
    } finally {
      if (!mayStillLand) await this.system.delete(notice);
    }
  }

  /** For a write that has landed. Resolves with whether a removal can have met it; any that could has ended by then. */
  async waitOut(object: ObjectRef, writeBegan: number): Promise<boolean> {
    if ((await this.alertOf(object.bucket)).until < writeBegan) return false;
    const list = (): Promise<string[]> => this.system.list(folderOf(object), { limit: MAX_BACKEND_PAGE });
    // A removal that posts later sees the write.
    for (let waiting = await list(); ; ) {
      waiting = waiting.filter((name) => Number.parseInt(name, 10) > Date.now());
      if (waiting.length === 0) return true;
      await sleep(LOOK_AGAIN_MS);
      const posted = new Set(await list());
      waiting = waiting.filter((name) => posted.has(name));
    }
  }

  /** Resolves once every gateway knows of an alert that outlasts a notice posted now. */
  private raiseAlert(bucket: Bucket, emptied: boolean): Promise<void> {
    const name = `${bucket.id} ${bucket.created} ${emptied}`;
    const needed = Date.now() + FRESH_MS + 3 * this.timeoutMs + 2 * CLOCK_SKEW_MS;
    const raised = this.raised.get(name);
    if (raised && raised.until >= needed) return raised.known;
    const until = needed + ALERT_MS;
    const known = this.system
      .update<Alert>(alertKey(bucket), (old) => ({
        until: Math.max(until, old?.until ?? 0),
        emptied: emptied || old?.emptied,
      }))
      .then(() => sleep(FRESH_MS));
    known.catch(() => this.raised.delete(name));
    if (this.raised.size >= MAX_REMEMBERED) this.raised.clear();
    this.raised.set(name, { until, known });
    return known;
  }
}
