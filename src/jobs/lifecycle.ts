/** Decides which bucket's lifecycle rules run next. Buckets take turns, a batch each, so a large one delays no other. */
import { createHash } from "node:crypto";
import type { BucketStorage, ObjectStorage, UploadStorage } from "../../drivers/driver.js";
import type { LifecycleRule } from "../base/bucket-settings.js";
import { hasCode } from "../base/errors.js";
import type { Bucket } from "../base/model.js";
import { nextMidnight } from "../store/lifecycle-rules.js";
import { type Sweep, sweepBucket } from "./lifecycle-sweep.js";

const BUCKETS_A_PAGE = 100;
const ENTRIES_A_BATCH = 250;
/** A bucket rests in proportion to its size, but never past midnight, when more falls due. */
const REST_MS_AN_ENTRY = 100;
const MIN_REST_MS = 5000;
const RETRY_MS = 60_000;

interface Progress {
  /** A digest of the rules that the rest of this record is about. */
  rules: string;
  notBefore: number;
  pass?: { sweep: Sweep; started: number; entries: number };
}

export class Lifecycle {
  /** By bucket ID. A bucket that a whole round did not meet is forgotten. */
  private lastRound = new Map<string, Progress>();
  private thisRound = new Map<string, Progress>();
  private waiting: Bucket[] = [];
  private after: string | undefined;

  constructor(
    private readonly driver: BucketStorage & ObjectStorage & UploadStorage,
    private readonly batch = ENTRIES_A_BATCH,
  ) {}

  /** Does at most one batch. Resolves with whether there is more to do at the time `now`. */
  async step(now: number): Promise<boolean> {
    if (this.waiting.length === 0)
      this.waiting = [...(await this.driver.listLifecycleBuckets(this.after, BUCKETS_A_PAGE))];
    if (this.waiting.length === 0) return this.endRound();
    for (let bucket = this.waiting.shift(); bucket; bucket = this.waiting.shift()) {
      this.after = bucket.id;
      const progress = this.progressOf(bucket);
      if (progress.notBefore > now) continue;
      await this.advance(bucket, progress, now);
      break;
    }
    return true;
  }

  private endRound(): boolean {
    this.lastRound = this.thisRound;
    this.thisRound = new Map();
    this.after = undefined;
    return [...this.lastRound.values()].some((progress) => progress.pass);
  }

  private progressOf(bucket: Bucket): Progress {
    const rules = digestOf(bucket.settings.lifecycle);
    const known = this.lastRound.get(bucket.id);
    const progress = known?.rules === rules ? known : { rules, notBefore: 0 };
    this.thisRound.set(bucket.id, progress);
    return progress;
  }

  private async advance(bucket: Bucket, progress: Progress, now: number): Promise<void> {
    const { driver, batch } = this;
    try {
      // The bucket may have waited for its turn, and a rule that was withdrawn meanwhile must remove nothing.
      const { lifecycle: rules = [] } = await driver.currentSettings(bucket);
      if (digestOf(rules) !== progress.rules) return;
      progress.pass ??= { sweep: sweepBucket({ driver, bucket, rules, now, batch }), started: now, entries: 0 };
      const { pass } = progress;
      const { done, value } = await pass.sweep.next();
      pass.entries += value ?? 0;
      if (!done) return;
      progress.pass = undefined;
      const rest = Math.max(MIN_REST_MS, pass.entries * REST_MS_AN_ENTRY);
      progress.notBefore = Math.min(now + rest, nextMidnight(pass.started));
    } catch (error) {
      progress.pass = undefined;
      progress.notBefore = now + RETRY_MS;
      if (!hasCode(error, "NoSuchBucket")) throw error;
    }
  }
}

/** A driver gives the same list again while nothing has changed, and an idle round then hashes nothing. */
const digests = new WeakMap<LifecycleRule[], string>();

function digestOf(rules: LifecycleRule[] = []): string {
  const digest = digests.get(rules) ?? createHash("sha256").update(JSON.stringify(rules)).digest("base64");
  digests.set(rules, digest);
  return digest;
}
