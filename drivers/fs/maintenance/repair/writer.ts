import type { Subject } from "../../../../workers/catalog/damage.js";
import { FORMAT_VERSION, formatOf, openForReading, openForWriting } from "../../../../workers/catalog/format.js";
import { holdFiles } from "../../../../workers/catalog/hold.js";
import { damagedRows } from "../../../../workers/catalog/scan.js";
import { findRow, type Sealed, type SealedTable, sealOf } from "../../../../workers/catalog/seals.js";
import { recordLoss } from "../../../../workers/commit/admission.js";
import { applyCure, type Cure } from "../../../../workers/commit/care.js";
import { Ledger } from "../../../../workers/commit/ledger.js";
import type { Database } from "../../../../workers/sqlite/database.js";

/**
 * Changes a catalog in short transactions, between those of its server if it has one. Each reads the counter anew and
 * counts as a commit. The witness is the server's, and may lag.
 */
export class Writer {
  /** For long reads, which must not hold the lock for writing. */
  readonly reader: Database;
  readonly sql: Database;
  /** False for format 1, which has no seals, sums or list of damage, and stays as it is. */
  readonly isSealed: boolean;

  constructor(readonly root: string) {
    this.sql = openForWriting(root);
    this.reader = openForReading(root);
    this.reader.pragma("temp_store = FILE");
    this.isSealed = formatOf(this.sql, root) === FORMAT_VERSION;
  }

  /** In format 1 there is no ledger. */
  change<Result>(write: (sql: Database, ledger: Ledger | undefined) => Result): Result {
    return this.sql.transaction(() => {
      const ledger = this.isSealed ? new Ledger(this.sql, { root: this.root, reserveBytes: 0 }) : undefined;
      const result = write(this.sql, ledger);
      ledger?.finish();
      return result;
    });
  }

  cure(cure: Cure, subject: Subject): void {
    this.change((sql, ledger) => {
      if (ledger) return applyCure(ledger, { cure, subject });
      for (const { id, size, md5, file = null, data = null } of cure.blobs ?? []) {
        sql.run("UPDATE blobs SET size = ?, md5 = ?, file = ?, data = ? WHERE id = ?", size, md5, file, data, id);
      }
    });
  }

  /** Before any other change, whose commit would hide the loss. */
  listLoss(lostCommits: number): void {
    recordLoss(this.sql, { root: this.root, reserveBytes: 0 }, lostCommits);
  }

  /** Inside a change: whether the server has left the row as it was read. */
  stillHolds(table: SealedTable, row: Sealed): boolean {
    const now = findRow<Sealed>(this.sql, table, row);
    return now !== undefined && sealOf(table, now) === sealOf(table, row);
  }

  hasDamagedRows(table: SealedTable): boolean {
    const [first] = damagedRows(this.reader, table);
    return first !== undefined;
  }

  /** Leaves every commit in `cistern.db` itself, synced. */
  checkpoint(): void {
    if (this.sql.pragma("wal_checkpoint(TRUNCATE)")) throw new Error("Another command is reading the catalog.");
  }

  close(): void {
    this.reader.close();
    this.sql.close();
  }
}

/** Also holds the collector off, or a file could be put back just after it was collected. */
export async function withWriter<Result>(
  root: string,
  work: (writer: Writer) => Result | Promise<Result>,
): Promise<Result> {
  const release = holdFiles(root);
  let writer: Writer | undefined;
  try {
    writer = new Writer(root);
    return await work(writer);
  } finally {
    writer?.close();
    release();
  }
}
