/** A new catalog while it is being filled. */
import { catalogPath } from "../../../../workers/catalog/format.js";
import { createTables } from "../../../../workers/catalog/migration.js";
import type { VersionRow } from "../../../../workers/catalog/rows.js";
import {
  byPrimaryKey,
  insertRow,
  SEALED_TABLES,
  type Sealed,
  type SealedTable,
  sealed,
  valuesOf,
} from "../../../../workers/catalog/seals.js";
import { findCurrent, findNewestInHistory } from "../../../../workers/catalog/versions.js";
import { Database } from "../../../../workers/sqlite/database.js";
import type { Row } from "../salvage/wreck.js";
import { findTwin, homesOf } from "./rows.js";

/** False for a row that is there already, or whose values its table does not take. */
function isTaken(insert: () => void): boolean {
  try {
    insert();
    return true;
  } catch (error) {
    if (/^SQLITE_(CONSTRAINT|MISMATCH)/.test(String((error as { code?: unknown }).code))) return false;
    throw error;
  }
}

export class Draft {
  readonly sql: Database;

  constructor(folder: string) {
    this.sql = new Database(catalogPath(folder));
    this.sql.pragma("auto_vacuum = INCREMENTAL");
    this.sql.pragma("temp_store = FILE");
    createTables(this.sql);
  }

  /** A row of format 1 gets its seal here. */
  add(table: SealedTable, row: Sealed): boolean {
    return isTaken(() => insertRow(this.sql, table, row.seal === undefined ? sealed(table, { ...row }) : row));
  }

  /** For the tables that have no seals. */
  addPlain(table: string, row: Row, onConflict: "IGNORE" | "REPLACE" = "IGNORE"): boolean {
    const columns = Object.keys(row);
    const insert = `INSERT OR ${onConflict} INTO ${table} (${columns}) VALUES (${columns.map(() => "?")})`;
    return isTaken(() => this.sql.run(insert, ...valuesOf(row, columns)));
  }

  remove(table: SealedTable, row: object): void {
    this.sql.run(
      `DELETE FROM ${table} WHERE ${byPrimaryKey(table)}`,
      ...valuesOf(row, SEALED_TABLES[table].primaryKey),
    );
  }

  /** Puts a version among those of its key. False if it is there, or if a later null version has replaced it. */
  addVersion(row: VersionRow): boolean {
    if (findTwin(this.sql, "history", row)) return false;
    for (const table of row.versioned ? [] : homesOf("history")) {
      const select = `SELECT * FROM ${table} WHERE bucket = ? AND key = ? AND versioned = 0`;
      const other = this.sql.get<VersionRow>(select, row.bucket, row.key);
      if (other && other.seq > row.seq) return false;
      if (other) this.remove(table, other);
    }
    const isAdded = this.add("history", row);
    this.restack(row);
    return isAdded;
  }

  /** Makes the newest version of a key its current one, unless that is a delete marker. */
  restack({ bucket, key }: Pick<VersionRow, "bucket" | "key">): void {
    const current = findCurrent(this.sql, bucket, key);
    const newest = findNewestInHistory(this.sql, bucket, key);
    if (!newest || (current && current.seq >= newest.seq)) return;
    if (current) this.move(current, "objects", "history");
    if (newest.blob !== null) this.move(newest, "history", "objects");
  }

  private move(row: VersionRow, from: SealedTable, to: SealedTable): void {
    this.remove(from, row);
    insertRow(this.sql, to, row);
  }
}
