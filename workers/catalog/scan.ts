/** Walks a sealed table in the order of its primary key, a page at a time, with no transaction open in between. */
import type { SqlValue } from "../sqlite/connection.js";
import type { Database } from "../sqlite/database.js";
import { SEALED_TABLES, type SealedTable } from "./seals.js";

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
  const places = columns.map((column) => (isText(column) ? "CAST(? AS TEXT)" : "?"));
  if (table !== "history") return [[`(${columns}) > (${places})`, values]];
  return [
    ["bucket = ? AND key = CAST(? AS TEXT) AND seq < ?", values],
    ["(bucket, key) > (?, CAST(? AS TEXT))", values.slice(0, 2)],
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
