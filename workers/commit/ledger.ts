import { StoreError } from "../../src/base/errors.js";
import type { BucketSettings } from "../../src/base/model.js";
import { type Counter, writeCounter } from "../catalog/counter.js";
import type { Subject } from "../catalog/damage.js";
import { findBucketRow } from "../catalog/lookups.js";
import type { BucketRow } from "../catalog/rows.js";
import { soundCounter } from "../catalog/standing.js";
import type { Counts, Totals } from "../catalog/totals.js";
import { freeBytes } from "../disk.js";
import type { Database } from "../sqlite/database.js";
import { moveTotals, runningTotals } from "./running-totals.js";

const WRITE_COUNTS = "UPDATE buckets SET objects = ?, bytes = ?, stored = ?, overhead = ? WHERE id = ?";

export interface Disk {
  root: string;
  /** Writes are refused when less is free, so that deletes can still be committed. */
  reserveBytes: number;
}

export type OpenBucket = Omit<BucketRow, "settings"> & {
  settings: BucketSettings;
  /** The counts that its row holds. */
  written: Counts;
};

/**
 * One transaction. Operations share it and have no savepoints, so each must throw its `StoreError` before it
 * changes anything. Any other error rolls all of them back.
 */
export class Ledger {
  readonly now = Date.now();
  /** The stamps under which readers must drop what they have cached. */
  readonly changedSlots = new Set<number>();
  madeGarbage = false;
  private readonly buckets = new Map<number, OpenBucket>();
  private readonly changesBefore: number;
  private openCounter: Counter | undefined;
  private listsDamage: boolean | undefined;

  constructor(
    readonly sql: Database,
    private readonly disk: Disk,
    private hasSpace?: boolean,
  ) {
    this.changesBefore = this.changesSoFar();
  }

  /** Changes to it are written by `finish`. */
  get counter(): Counter {
    this.openCounter ??= soundCounter(this.sql, this.disk.root);
    return this.openCounter;
  }

  nextId(): number {
    return ++this.counter.last;
  }

  /** Takes something that has gone off the list of damage. */
  forgetDamage(kind: Subject["kind"], { bucket, key }: Pick<Subject, "bucket" | "key">, id: number): void {
    this.listsDamage ??= this.sql.get("SELECT 1 FROM damage") !== undefined;
    if (this.listsDamage)
      this.sql.run("DELETE FROM damage WHERE (kind, bucket, key, id) = (?, ?, ?, ?)", kind, bucket, key, id);
  }

  /** Changes to its counts are written by `flush`. */
  bucket(id: number): OpenBucket {
    let bucket = this.buckets.get(id);
    if (bucket) return bucket;
    const row = findBucketRow(this.sql, id);
    bucket = { ...row, settings: JSON.parse(row.settings), written: row };
    this.buckets.set(id, bucket);
    return bucket;
  }

  forgetBucket({ id, account, written }: OpenBucket): void {
    moveTotals(this.sql, account, written, undefined);
    this.buckets.delete(id);
  }

  /** Only the first call for an account reads all of its buckets. */
  totals(account: string): Totals {
    this.flush();
    return runningTotals(this.sql, account);
  }

  requireSpace(): void {
    this.hasSpace ??= freeBytes(this.disk.root) >= this.disk.reserveBytes;
    if (!this.hasSpace) throw new StoreError("InsufficientStorage");
  }

  flush(): void {
    for (const bucket of this.buckets.values()) {
      const { id, account, objects, bytes, stored, overhead, written } = bucket;
      if (
        objects === written.objects &&
        bytes === written.bytes &&
        stored === written.stored &&
        overhead === written.overhead
      )
        continue;
      this.sql.run(WRITE_COUNTS, objects, bytes, stored, overhead, id);
      bucket.written = { objects, bytes, stored, overhead };
      moveTotals(this.sql, account, written, bucket);
    }
  }

  /** Counts the transaction, unless it has changed nothing and so needs no sync. */
  finish(): Counter | undefined {
    if (!this.openCounter && this.changesSoFar() === this.changesBefore) return undefined;
    this.flush();
    this.counter.commits++;
    writeCounter(this.sql, this.counter);
    return this.counter;
  }

  private changesSoFar(): number {
    return this.sql.tuples<[number]>("SELECT total_changes()")[0]?.[0] ?? 0;
  }
}
