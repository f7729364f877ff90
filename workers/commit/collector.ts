import { blobFolder, blobPath, isBlobName, logBytes } from "../catalog/format.js";
import { isHeld } from "../catalog/hold.js";
import { isBroken, isPinned, type SharedMemory } from "../catalog/shared-state.js";
import { watchFiles } from "../catalog/structure.js";
import { freeBytes, removeFile, syncFolder } from "../disk.js";
import type { Database } from "../sqlite/database.js";
import type { Ballast } from "./ballast.js";
import type { Journal } from "./journal.js";
import type { Disk } from "./ledger.js";
import { watchOtherWriters } from "./other-writers.js";
import type { Tracer } from "./tracer.js";

const FILES_PER_ROUND = 256;
const PAUSE_MS = 1000;
const PAUSE_AFTER_NUDGE_MS = 20;
/** A round syncs folders and commits, however few its files are. After one with so many, the next gathers more. */
const FILES_OF_A_BUSY_ROUND = 6;
const PAUSE_WHEN_BUSY_MS = 200;
/** Free pages up to this count stay in the database, for the next writes. */
const SPARE_PAGES = 1024;
const PAGES_PER_VACUUM = 512;
/** With less than this free above the reserve, the log is worth having back. */
const LOW_SPACE_BYTES = 32 * 1024 * 1024;
/** Writing the ballast must not slow a start. */
const BALLAST_DELAY_MS = 900;

export interface CollectorParts {
  sql: Database;
  disk: Disk;
  shared: SharedMemory;
  journal: Journal;
  ballast: Ballast;
  tracer: Tracer;
  forget(files: string[]): Promise<void>;
  onError(error: unknown): void;
}

/** Gives back the space of what was replaced or deleted, in the background. */
export class Collector {
  private stopped = false;
  private nudged = false;
  private pauseAfterNudge = PAUSE_AFTER_NUDGE_MS;
  private wake = (): void => {};
  private readonly running: Promise<void>;

  constructor(private readonly parts: CollectorParts) {
    this.running = this.run();
  }

  nudge(): void {
    if (this.nudged) return;
    this.nudged = true;
    setTimeout(() => this.wake(), this.pauseAfterNudge).unref();
  }

  stop(): Promise<void> {
    this.stopped = true;
    this.wake();
    return this.running;
  }

  private async run(): Promise<void> {
    const refillFrom = performance.now() + BALLAST_DELAY_MS;
    const noticeRepairs = watchOtherWriters(this.parts);
    const noticeRemoval = watchFiles(this.parts.sql, this.parts.disk.root);
    while (!this.stopped && !isBroken(this.parts.shared)) {
      this.nudged = false;
      try {
        noticeRemoval();
        noticeRepairs();
        this.parts.journal.requireSound();
        await this.removeGarbage();
        await this.shrinkCatalog();
        this.shrinkLog();
        this.parts.tracer.markIfDue();
        if (performance.now() > refillFrom && !this.stopped) await this.parts.ballast.refill();
      } catch (error) {
        this.parts.onError(error);
      }
      await this.pause(this.stopped ? 0 : this.nudged ? this.pauseAfterNudge : PAUSE_MS);
    }
  }

  private pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private async removeGarbage(): Promise<void> {
    const { sql, shared, forget, onError } = this.parts;
    const { root } = this.parts.disk;
    for (let after = ""; !this.stopped; ) {
      const rows = sql.all<{ file: string; blob: number }>(
        "SELECT file, blob FROM garbage WHERE file > ? ORDER BY file LIMIT ?",
        after,
        FILES_PER_ROUND,
      );
      const isBusy = after !== "" || rows.length >= FILES_OF_A_BUSY_ROUND;
      this.pauseAfterNudge = isBusy ? PAUSE_WHEN_BUSY_MS : PAUSE_AFTER_NUDGE_MS;
      if (rows.length === 0 || isHeld(root)) return;
      const removed: string[] = [];
      const folders = new Set<string>();
      for (const { file, blob } of rows) {
        after = file;
        if (isPinned(shared, blob)) continue;
        try {
          if (isBlobName(file)) {
            await removeFile(blobPath(root, file));
            // Also for a file that was gone already: its removal may never have been synced.
            folders.add(blobFolder(root, file));
          }
          removed.push(file);
        } catch (error) {
          onError(error);
        }
      }
      // Were the record to go first, a power cut could bring the file back with nothing to name it.
      for (const folder of folders) await syncFolder(folder);
      if (removed.length > 0) await forget(removed);
      if (rows.length < FILES_PER_ROUND) return;
    }
  }

  /** The log keeps its size for speed, unless that space would let writes in. */
  private shrinkLog(): void {
    const { journal, disk } = this.parts;
    const lacking = disk.reserveBytes - freeBytes(disk.root);
    if (lacking <= -LOW_SPACE_BYTES || logBytes(disk.root) <= Math.max(0, lacking)) return;
    journal.checkpoint("TRUNCATE");
  }

  private async shrinkCatalog(): Promise<void> {
    const { sql, journal, ballast } = this.parts;
    const hasSurplus = (): boolean => Number(sql.pragma("freelist_count")) > SPARE_PAGES;
    if (!hasSurplus()) return;
    do {
      ballast.makeRoomFor(() => {
        journal.requireSound();
        journal.commit(() => sql.exec(`PRAGMA incremental_vacuum(${PAGES_PER_VACUUM})`));
        // Moved pages pass through the log, which must not grow on a disk that is short of space.
        if (ballast.isSpent()) sql.pragma("wal_checkpoint(PASSIVE)");
      });
      await this.pause(PAUSE_AFTER_NUDGE_MS);
    } while (!this.stopped && !this.nudged && hasSurplus());
    // The file shrinks only at a checkpoint.
    sql.pragma("wal_checkpoint(PASSIVE)");
  }
}
