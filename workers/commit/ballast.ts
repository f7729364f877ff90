import { randomBytes } from "node:crypto";
import { statSync, truncateSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { hasCode } from "../../src/base/errors.js";
import { freeBytes } from "../disk.js";
import type { Disk } from "./ledger.js";

const MIB = 1024 * 1024;
/** Enough for the checkpoint of a full log, and for deletes after it. */
const MAX_BALLAST_BYTES = 24 * MIB;
/** Whoever filled the disk may take what we give up, so it goes a piece at a time. */
const PIECE_BYTES = 2 * MIB;

/** SQLite has a code of its own for an index of the log that cannot grow. */
export const lacksSpace = (error: unknown): boolean => hasCode(error, "SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "ENOSPC");

/** A file that only holds space, so that deletes can be committed on a disk that something else has filled. */
export class Ballast {
  private readonly path: string;

  constructor(private readonly disk: Disk) {
    this.path = join(disk.root, "ballast");
  }

  /** Repeats `write` with more room each time, for as long as it lacks space and there is any to give. */
  makeRoomFor<Result>(write: () => Result): Result {
    for (;;) {
      try {
        return write();
      } catch (error) {
        const size = lacksSpace(error) ? this.size() : 0;
        if (size === 0) throw error;
        truncateSync(this.path, Math.max(0, size - PIECE_BYTES));
      }
    }
  }

  /** Takes nothing from the reserve, and stays well below it so that giving it up lets no upload in. */
  async refill(): Promise<void> {
    const { root, reserveBytes } = this.disk;
    const missing = this.missing();
    if (missing <= 0 || freeBytes(root) < reserveBytes + missing) return;
    // Zeros would take no space on a file system that compresses.
    const noise = randomBytes(MIB);
    const file = await open(this.path, "a", 0o600);
    try {
      for (let left = missing; left > 0; left -= MIB) await file.appendFile(noise.subarray(0, left));
      await file.datasync();
    } finally {
      await file.close();
    }
  }

  isSpent(): boolean {
    return this.missing() > 0;
  }

  private missing(): number {
    return Math.min(MAX_BALLAST_BYTES, Math.floor(this.disk.reserveBytes / 2)) - this.size();
  }

  private size(): number {
    return statSync(this.path, { throwIfNoEntry: false })?.size ?? 0;
  }
}
