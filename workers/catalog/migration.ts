/** From format 1 to format 2, in one transaction: a kill or a power cut leaves the one or the other. */
import type { Database } from "../sqlite/database.js";
import { newStoreId, readCounter, writeCounter } from "./counter.js";
import { FORMAT_VERSION } from "./format.js";
import { COUNTED_OVERHEAD } from "./overhead.js";
import { isAfter, type Place, rowsAfter } from "./scan.js";
import { BLOBS_TABLE, SCHEMA, TABLES_OF_FORMAT_2 } from "./schema.js";
import { byPrimaryKey, SEALED_TABLES, type SealedTable, sealOf, valuesOf } from "./seals.js";

const ROWS_AT_ONCE = 1000;
const TABLES: SealedTable[] = ["buckets", "records", "uploads", "parts", "extents", "history", "objects"];

/** Counted by what names them, since the pages of `blobs` are full of bodies. */
const BODIES = `
  SELECT count(*) - (SELECT count(DISTINCT blob) FROM extents) FROM (
    SELECT blob FROM objects UNION SELECT blob FROM history WHERE blob NOT NULL
    UNION SELECT blob FROM parts UNION SELECT piece FROM extents)`;

export interface MigrationProgress {
  rows: number;
  total: number;
}

const numberOf = (sql: Database, query: string): number => sql.tuples<[number]>(query)[0]?.[0] ?? 0;

export function createTables(sql: Database): void {
  sql.transaction(() => {
    sql.exec(SCHEMA);
    writeCounter(sql, { last: 0, store: newStoreId(), commits: 0, unchecked: 0, doubted: 0 });
    sql.pragma(`user_version = ${FORMAT_VERSION}`);
  });
}

/** ALTER TABLE would read every row of a STRICT table. This is SQLite's own procedure for a change that rewrites none. */
function addColumnsToBlobs(sql: Database): void {
  const version = Number(sql.pragma("schema_version"));
  sql.withWritableSchema(() => {
    sql.run("UPDATE sqlite_schema SET sql = ? WHERE type = 'table' AND name = 'blobs'", BLOBS_TABLE);
    sql.pragma(`schema_version = ${version + 1}`);
  });
}

function sealRows(sql: Database, table: SealedTable, onRows: (count: number) => void): void {
  const update = `UPDATE ${table} SET seal = ? WHERE ${byPrimaryKey(table)}`;
  for (let after: Place | undefined; ; ) {
    const rows = rowsAfter<object>(sql, table, after, ROWS_AT_ONCE);
    for (const { row } of rows) sql.run(update, sealOf(table, row), ...valuesOf(row, SEALED_TABLES[table].primaryKey));
    onRows(rows.length);
    const last = rows.findLast(({ place }) => isAfter(table, place, after));
    if (!last) return;
    after = last.place;
  }
}

export function migrate(sql: Database, onProgress: (progress: MigrationProgress) => void): void {
  // What has to be sorted goes to disk, so memory does not grow with the store.
  sql.pragma("temp_store = FILE");
  sql.transaction(() => {
    const total = numberOf(sql, `SELECT ${TABLES.map((table) => `(SELECT count(*) FROM ${table})`).join(" + ")}`);
    const { last } = readCounter(sql);
    sql.exec(`DROP TABLE counter; ${TABLES_OF_FORMAT_2} ALTER TABLE garbage ADD COLUMN sums BLOB;`);
    let rows = 0;
    for (const table of TABLES) {
      if (table === "objects" || table === "history") sql.exec(`ALTER TABLE ${table} ADD COLUMN vid TEXT`);
      sql.exec(`ALTER TABLE ${table} ADD COLUMN seal INTEGER`);
      sealRows(sql, table, (count) => {
        rows += count;
        onProgress({ rows, total });
      });
    }
    sql.exec("ALTER TABLE buckets ADD COLUMN overhead INTEGER NOT NULL DEFAULT 0");
    sql.exec(`UPDATE buckets SET overhead = ${COUNTED_OVERHEAD}`);
    // Nothing shows whether a catalog of format 1 was ever rolled back.
    writeCounter(sql, { last, store: newStoreId(), commits: 0, unchecked: numberOf(sql, BODIES), doubted: 1 });
    addColumnsToBlobs(sql);
    sql.pragma(`user_version = ${FORMAT_VERSION}`);
  });
}
