import { hasCode, StoreError } from "../../src/base/errors.js";
import { writeCounter } from "../catalog/counter.js";
import { logBytes, MAX_LOG_BYTES } from "../catalog/format.js";
import { isBroken, isInDoubt, type SharedMemory, setInDoubt } from "../catalog/shared-state.js";
import { soundCounter } from "../catalog/standing.js";
import type { Database } from "../sqlite/database.js";
import { type Ballast, lacksSpace } from "./ballast.js";

const WAIT_FOR_READERS_MS = 100;
const PAUSE_AFTER_LONG_READER_MS = 2000;

/**
 * Guards SQLite's write-ahead log. A commit whose sync failed is rolled back for readers, yet may lie whole in the
 * log and return after a crash. The kernel may also have dropped its pages, and recovery stops at such a hole.
 * So while the log is in doubt nothing is committed and no file is removed.
 */
export class Journal {
  private nextBounding = 0;

  constructor(
    private readonly sql: Database,
    private readonly root: string,
    private readonly shared: SharedMemory,
    private readonly ballast: Ballast,
  ) {}

  /** Runs a statement that commits. */
  commit(statement: () => void): void {
    try {
      statement();
    } catch (error) {
      // A commit that did not fit never wrote its last frame.
      if (!hasCode(error, "SQLITE_FULL")) setInDoubt(this.shared, true);
      throw error;
    }
  }

  /** Throws unless the disk holds exactly what readers see. */
  requireSound(): void {
    if (isBroken(this.shared))
      throw new StoreError("ServiceUnavailable", "The catalog is damaged. The server's log says more.");
    if (!isInDoubt(this.shared)) return;
    try {
      this.ballast.makeRoomFor(() => this.restart());
    } catch (cause) {
      throw new StoreError(lacksSpace(cause) ? "InsufficientStorage" : "ServiceUnavailable", undefined, { cause });
    }
    setInDoubt(this.shared, false);
  }

  /** SQLite starts the log again only at a moment with no reader, which under constant listings never comes by itself. */
  boundLog(): void {
    if (performance.now() < this.nextBounding || isInDoubt(this.shared) || isBroken(this.shared)) return;
    try {
      if (logBytes(this.root) <= MAX_LOG_BYTES || this.checkpoint("TRUNCATE")) return;
    } catch {
      // The log still holds everything, and a disk that fails shows at the next commit.
    }
    this.nextBounding = performance.now() + PAUSE_AFTER_LONG_READER_MS;
  }

  /** Moves all of the log into the database. False if a reader is in the way for more than a moment. */
  checkpoint(mode: "RESTART" | "TRUNCATE"): boolean {
    const { sql } = this;
    const patience = sql.pragma("busy_timeout");
    sql.pragma(`busy_timeout = ${WAIT_FOR_READERS_MS}`);
    try {
      return !sql.pragma(`wal_checkpoint(${mode})`);
    } finally {
      sql.pragma(`busy_timeout = ${patience}`);
    }
  }

  /** After a checkpoint: a commit syncs the log under a new salt, which no old frame matches. */
  beginNewLog(): void {
    const { sql, root } = this;
    sql.transaction(() => {
      const counter = soundCounter(sql, root);
      writeCounter(sql, { ...counter, last: counter.last + 1 });
    });
  }

  private restart(): void {
    const isBusy = this.sql.pragma("wal_checkpoint(TRUNCATE)");
    if (isBusy) throw new Error("A reader keeps the catalog's log from being restarted.");
    this.beginNewLog();
  }
}
