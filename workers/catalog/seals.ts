/** Each row carries a checksum of itself, its seal. One part covers the whole row, the other what it names and points at. */
import { crc32c } from "../../src/base/digests.js";
import type { SqlValue } from "../sqlite/connection.js";
import type { Database } from "../sqlite/database.js";

interface Sealing {
  primaryKey: string[];
  identity: string[];
  rest: string[];
}

const VERSION = {
  identity: ["bucket", "key", "seq", "versioned", "vid", "size", "blob"],
  rest: ["etag", "modified", "owner", "expires", "detail"],
};

export const SEALED_TABLES = {
  counter: { primaryKey: [], identity: ["store"], rest: ["last", "commits", "unchecked", "doubted"] },
  buckets: { primaryKey: ["id"], identity: ["id", "account", "name"], rest: ["created", "settings"] },
  objects: { primaryKey: ["bucket", "key"], ...VERSION },
  history: { primaryKey: ["bucket", "key", "seq"], ...VERSION },
  extents: { primaryKey: ["blob", "position"], identity: ["blob", "position", "piece"], rest: ["checksum"] },
  uploads: { primaryKey: ["id"], identity: ["id", "bucket", "key", "upload_id"], rest: ["initiated", "detail"] },
  parts: {
    primaryKey: ["upload", "number"],
    identity: ["upload", "number", "size", "blob"],
    rest: ["etag", "modified", "checksum"],
  },
  records: { primaryKey: ["name"], identity: ["name"], rest: ["value"] },
} satisfies Record<string, Sealing>;

export type SealedTable = keyof typeof SEALED_TABLES;

/** In format 1 there is no such column, and every row counts as intact. */
export interface Sealed {
  seal?: number | null;
}

const WHOLE = 2 ** 32;
/** Few enough that SQLite stores a seal in six bytes. */
const IDENTITY_BITS = 0x7fff;

export const valuesOf = (row: object, columns: readonly string[]): SqlValue[] =>
  columns.map((column) => (row as Record<string, SqlValue | undefined>)[column] ?? null);

const textOf = (row: object, columns: string[]): string => JSON.stringify(valuesOf(row, columns));

export function sealOf(table: SealedTable, row: object): number {
  const { identity, rest } = SEALED_TABLES[table];
  const start = crc32c(textOf(row, identity));
  return (start & IDENTITY_BITS) * WHOLE + crc32c(textOf(row, rest), start);
}

export function sealed<Row extends object>(table: SealedTable, row: Row & Sealed): Row & Sealed {
  row.seal = sealOf(table, row);
  return row;
}

/** Whether `seal` was made for a row with these values. */
export function fitsSeal(table: SealedTable, row: object, seal: Sealed["seal"]): boolean {
  const { identity, rest } = SEALED_TABLES[table];
  return typeof seal === "number" && seal % WHOLE === crc32c(textOf(row, identity) + textOf(row, rest));
}

export const isIntact = (table: SealedTable, row: Sealed): boolean =>
  row.seal === undefined || fitsSeal(table, row, row.seal);

/** Whether the row is still the one that it says it is, with the blob that it names, even if it is damaged otherwise. */
export function keepsIdentity(table: SealedTable, row: Sealed): boolean {
  const expected = crc32c(textOf(row, SEALED_TABLES[table].identity)) & IDENTITY_BITS;
  return (typeof row.seal === "number" && Math.floor(row.seal / WHOLE) === expected) || isIntact(table, row);
}

const inserts = new Map<SealedTable, { text: string; replacing: string; columns: string[] }>();

/** Writes the row with the seal that it has: a damaged row that is moved must not come out as intact. */
export function insertRow(sql: Database, table: SealedTable, row: Sealed, replaces = false): void {
  let insert = inserts.get(table);
  if (!insert) {
    const columns = [...SEALED_TABLES[table].identity, ...SEALED_TABLES[table].rest, "seal"];
    const into = `INTO ${table} (${columns}) VALUES (${columns.map(() => "?")})`;
    insert = { columns, text: `INSERT ${into}`, replacing: `REPLACE ${into}` };
    inserts.set(table, insert);
  }
  sql.run(replaces ? insert.replacing : insert.text, ...valuesOf(row, insert.columns));
}

export const byPrimaryKey = (table: SealedTable): string =>
  SEALED_TABLES[table].primaryKey.map((column) => `${column} = ?`).join(" AND ") || "true";

export function findRow<Row>(sql: Database, table: SealedTable, like: object): Row | undefined {
  const key = valuesOf(like, SEALED_TABLES[table].primaryKey);
  return sql.get<Row>(`SELECT * FROM ${table} WHERE ${byPrimaryKey(table)}`, ...key);
}

/** Gives the row of the same primary key these values, and their seal. False if there is none. */
export function rewriteRow(sql: Database, table: SealedTable, row: object): boolean {
  const { primaryKey, identity, rest }: Sealing = SEALED_TABLES[table];
  const columns = [...identity, ...rest].filter((column) => !primaryKey.includes(column));
  const changed = sql.run(
    `UPDATE ${table} SET ${columns.map((column) => `${column} = ?`)}, seal = ? WHERE ${byPrimaryKey(table)}`,
    ...valuesOf(row, columns),
    sealOf(table, row),
    ...valuesOf(row, primaryKey),
  );
  return changed > 0;
}
