import { StoreError } from "../../src/base/errors.js";
import type { BucketSettings } from "../../src/base/model.js";
import type { BucketRow } from "../catalog/rows.js";
import { freeBytes } from "../disk.js";
import type { Database } from "../sqlite/database.js";

export interface Disk {
  root: string;
  /** Writes are refused when less is free, so that deletes can still be committed. */
  reserveBytes: number;
}

export type OpenBucket = Omit<BucketRow, "settings"> & { settings: BucketSettings };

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
  private lastId: number | undefined;

  constructor(
    readonly sql: Database,
    private readonly disk: Disk,
    private hasSpace?: boolean,
  ) {}

  nextId(): number {
    this.lastId = (this.lastId ?? this.sql.get<{ last: number }>("SELECT last FROM counter")?.last ?? 0) + 1;
    return this.lastId;
  }

  /** Changes to its counts are written by `flush`. */
  bucket(id: number): OpenBucket {
    let bucket = this.buckets.get(id);
    if (bucket) return bucket;
    const row = this.sql.get<BucketRow>("SELECT * FROM buckets WHERE id = ?", id);
    if (!row) throw new StoreError("NoSuchBucket");
    bucket = { ...row, settings: JSON.parse(row.settings) };
    this.buckets.set(id, bucket);
    return bucket;
  }

  forgetBucket(id: number): void {
    this.buckets.delete(id);
  }

  requireSpace(): void {
    this.hasSpace ??= freeBytes(this.disk.root) >= this.disk.reserveBytes;
    if (!this.hasSpace) throw new StoreError("InsufficientStorage");
  }

  flush(): void {
    for (const { id, objects, bytes, stored } of this.buckets.values()) {
      this.sql.run("UPDATE buckets SET objects = ?, bytes = ?, stored = ? WHERE id = ?", objects, bytes, stored, id);
    }
    if (this.lastId !== undefined) this.sql.run("UPDATE counter SET last = ?", this.lastId);
  }
}
