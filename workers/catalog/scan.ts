/** Walks a sealed table in the order of its primary key, a page at a time, with no transaction open in between. */
import type { SqlValue } from "../sqlite/connection.js";
import type { Database } from "../sqlite/database.js";
import { isIntact, keepsIdentity, SEALED_TABLES, type Sealed, type SealedTable, valuesOf } from "./seals.js";

const ROWS_AT_ONCE = 128;
/** Without the plus SQLite seeks only to the bucket, and steps over all of its earlier keys for each page. */
const BOUND_TEXT = "+CAST(? AS TEXT)";

/** A row's primary key, which survives JSON. Text is in hex: its bytes lead on even if they are no longer UTF-8. */
export type Place = (string | number)[];

export interface Placed<Row> {
  row: Row;
  place: Place;
}

const isText = (column: string): boolean => column === "key" || column === "name";

/** `history` is kept newest first, so its order cannot be had from one comparison of all columns. */
function conditions(table: SealedTable, after: Place): [where: string, values: SqlValue[]][] {
  const columns: string[] = SEALED_TABLES[table].primaryKey;
  const values = after.map((value) => (typeof value === "string" ? Buffer.from(value, "hex") : value));
  const places = columns.map((column) => (isText(column) ? BOUND_TEXT : "?"));
  if (table !== "history") return [[`(${columns}) > (${places})`, values]];
  return [
    ["bucket = ? AND key = CAST(? AS TEXT) AND seq < ?", values],
    [`(bucket, key) > (?, ${BOUND_TEXT})`, values.slice(0, 2)],
  ];
}

export function rowsAfter<Row>(
  sql: Database,
  table: SealedTable,
  after: Place | undefined,
  limit: number,
): Placed<Row>[] {
  const columns: string[] = SEALED_TABLES[table].primaryKey;
  const order = columns.map((column) => (column === "seq" ? "seq DESC" : column));
  const place = `json_array(${columns.map((column) => (isText(column) ? `hex(${column})` : `CAST(${column} AS INTEGER)`))})`;
  for (const [where, values] of after ? conditions(table, after) : [["true", []] as [string, SqlValue[]]]) {
    const select = `SELECT *, ${place} AS place FROM ${table} WHERE ${where} ORDER BY ${order} LIMIT ?`;
    const rows = sql.all<Row & { place: string }>(select, ...values, limit);
    if (rows.length > 0) return rows.map((row) => ({ row, place: JSON.parse(row.place) }));
  }
  return [];
}

/** Whether `place` comes after `earlier`. It does not where a damaged key stands out of order. */
export function isAfter(table: SealedTable, place: Place, earlier: Place | undefined): boolean {
  if (!earlier) return true;
  const at = place.findIndex((value, index) => value !== earlier[index]);
  if (at < 0) return false;
  return (place[at] as number) > (earlier[at] as number) !== (table === "history" && at === 2);
}

/** For an intact row. */
export const placeOf = (table: SealedTable, row: object): Place =>
  valuesOf(row, SEALED_TABLES[table].primaryKey).map((value) =>
    typeof value === "string" ? Buffer.from(value).toString("hex").toUpperCase() : Number(value),
  );

/** The rows that match their seals. The caller may change the table on the way. */
export function* intactRows<Row extends Sealed>(sql: Database, table: SealedTable, from?: Place): Generator<Row> {
  for (let after = from; ; ) {
    const start = after;
    for (const { row, place } of rowsAfter<Row>(sql, table, start, ROWS_AT_ONCE)) {
      // A damaged key could lead past other rows, or back.
      if (!isAfter(table, place, after)) continue;
      const isWhole = isIntact(table, row);
      if (isWhole || keepsIdentity(table, row)) after = place;
      if (isWhole) yield row;
    }
    if (after === start) return;
  }
}

/** Reads the table in one transaction and compares no keys, so a damaged one hides nothing. */
export function* damagedRows(sql: Database, table: SealedTable): Generator<Sealed> {
  const { identity, rest } = SEALED_TABLES[table];
  const columns = [...identity, ...rest, "seal"];
  for (const values of sql.iterate(`SELECT ${columns} FROM ${table} NOT INDEXED`)) {
    const row: Sealed = Object.fromEntries(columns.map((column, at) => [column, values[at]]));
    if (!isIntact(table, row)) yield row;
  }
}
