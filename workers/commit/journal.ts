import { hasCode, StoreError } from "../../src/base/errors.js";
import { isInDoubt, type SharedMemory, setInDoubt } from "../catalog/shared-state.js";
import type { Database } from "../sqlite/database.js";
import { type Ballast, lacksSpace } from "./ballast.js";

/**
 * Guards SQLite's write-ahead log. A commit whose sync failed is rolled back for readers, yet may lie whole in the
 * log and return after a crash. The kernel may also have dropped its pages, and recovery stops at such a hole.
 * So while the log is in doubt nothing is committed and no file is removed.
 */
export class Journal {
  constructor(
    private readonly sql: Database,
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
    if (!isInDoubt(this.shared)) return;
    try {
      this.ballast.makeRoomFor(() => this.restart());
    } catch (cause) {
      throw new StoreError(lacksSpace(cause) ? "InsufficientStorage" : "ServiceUnavailable", undefined, { cause });
    }
    setInDoubt(this.shared, false);
  }

  private restart(): void {
    const isBusy = this.sql.pragma("wal_checkpoint(TRUNCATE)");
    if (isBusy) throw new Error("A reader keeps the catalog's log from being restarted.");
    // Truncating syncs nothing. A commit does, under a new salt that no old frame matches.
    this.sql.run("UPDATE counter SET last = last + 1");
  }
}
