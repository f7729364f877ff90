import { blobFolder, blobPath } from "../catalog/format.js";
import { isPinned, type SharedMemory } from "../catalog/shared-state.js";
import type { Statements } from "../catalog/statements.js";
import { removeFile, syncFolder } from "../disk.js";

const FILES_PER_ROUND = 256;
const PAUSE_MS = 1000;
const PAUSE_AFTER_NUDGE_MS = 20;
/** Free pages up to this count stay in the database, for the next writes. */
const SPARE_PAGES = 1024;
const PAGES_PER_VACUUM = 512;

export interface CollectorParts {
  sql: Statements;
  root: string;
  shared: SharedMemory;
  forget(files: string[]): Promise<void>;
  onError(error: unknown): void;
}

/** Gives back the space of what was replaced or deleted, in the background. */
export class Collector {
  private stopped = false;
  private nudged = false;
  private wake = (): void => {};
  private readonly running: Promise<void>;

  constructor(private readonly parts: CollectorParts) {
    this.running = this.run();
  }

  nudge(): void {
    if (this.nudged) return;
    this.nudged = true;
    setTimeout(() => this.wake(), PAUSE_AFTER_NUDGE_MS);
  }

  stop(): Promise<void> {
    this.stopped = true;
    this.wake();
    return this.running;
  }

  private async run(): Promise<void> {
    while (!this.stopped) {
      this.nudged = false;
      try {
        await this.removeGarbage();
        await this.shrinkCatalog();
      } catch (error) {
        this.parts.onError(error);
      }
      await this.pause(this.nudged || this.stopped ? 0 : PAUSE_MS);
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
    const { sql, root, shared, forget, onError } = this.parts;
    for (let after = ""; !this.stopped; ) {
      const rows = sql.all<{ file: string; blob: number }>(
        "SELECT * FROM garbage WHERE file > ? ORDER BY file LIMIT ?",
        after,
        FILES_PER_ROUND,
      );
      const removed: string[] = [];
      const folders = new Set<string>();
      for (const { file, blob } of rows) {
        after = file;
        if (isPinned(shared, blob)) continue;
        try {
          if (await removeFile(blobPath(root, file))) folders.add(blobFolder(root, file));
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

  private async shrinkCatalog(): Promise<void> {
    const { catalog } = this.parts.sql;
    const hasSurplus = (): boolean => Number(catalog.pragma("freelist_count", { simple: true })) > SPARE_PAGES;
    if (!hasSurplus()) return;
    do {
      catalog.exec(`PRAGMA incremental_vacuum(${PAGES_PER_VACUUM})`);
      await this.pause(PAUSE_AFTER_NUDGE_MS);
    } while (!this.stopped && !this.nudged && hasSurplus());
    // The file shrinks only at a checkpoint.
    catalog.pragma("wal_checkpoint(PASSIVE)");
  }
}
