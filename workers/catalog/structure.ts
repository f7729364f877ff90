/** Damage to the catalog as a file, beyond which SQLite cannot be trusted to write. */
import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { messageOf } from "../../src/base/errors.js";
import { Database } from "../sqlite/database.js";
import { catalogPath } from "./format.js";
import { inodeOf } from "./marks.js";
import { SCHEMA } from "./schema.js";
import { type SharedMemory, TALLY } from "./shared-state.js";

/** Left by a server that met such damage, so that the next start looks at every page. */
export const suspicionPath = (root: string): string => join(root, "catalog-damaged");

export function brokenCatalog(root: string, cause: unknown): Error {
  const reason = messageOf(cause)
    .replace(/^\*\*\*.*\n/, "")
    .split("\n")[0];
  return new Error(
    `${catalogPath(root)} is damaged (${reason}). With the server stopped, run: cistern check --data ${root} --repair-from BACKUP`,
  );
}

/** From the first damaged page that this connection meets, the whole server counts as broken. */
export function watchStructure(sql: Database, root: string, shared: SharedMemory, tell: (error: Error) => void): void {
  sql.onCorruption = (cause) => {
    if (Atomics.exchange(shared.broken, 0, 1) === 1) return;
    tell(brokenCatalog(root, cause));
    Atomics.add(shared.tallies, TALLY.found, 1);
    leaveSuspicion(root);
  };
}

export function leaveSuspicion(root: string): void {
  try {
    writeFileSync(suspicionPath(root), "");
  } catch {
    // The next server then has to meet the page for itself.
  }
}

/** SQLite goes on writing to a file that has lost its name. The returned function counts that as damage. */
export function watchFiles(sql: Database, root: string): () => void {
  const paths = [catalogPath(root), `${catalogPath(root)}-wal`];
  const inodes = paths.map(inodeOf);
  return () => {
    const gone = paths.find((path, at) => inodes[at] !== "none" && inodeOf(path) !== inodes[at]);
    if (gone) sql.onCorruption?.(`${basename(gone)} was removed or replaced under the server`);
  };
}

const SHAPE = `
  SELECT t.name, c.name, c.type, c.pk, c."notnull" || ifnull(c.dflt_value, '') FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%'
  UNION ALL SELECT t.name, c.name, t.tbl_name, c.seqno, t.sql FROM sqlite_schema t, pragma_index_info(t.name) c WHERE t.type = 'index'`;

/** For today's format. SQLite takes a damaged name of a column for another name. */
export function findSchemaFault(sql: Database): string | undefined {
  const model = new Database(":memory:");
  try {
    model.exec(SCHEMA);
    const present = new Set(sql.tuples(SHAPE).map(String));
    const missing = model.tuples<string[]>(SHAPE).find((column) => !present.has(String(column)));
    return missing && `${missing[0]} has lost its column ${missing[1]}`;
  } finally {
    model.close();
  }
}

/** Reads every page. What SQLite says of a single row's values is left to the seals. */
export function findBrokenPage(sql: Database): string | undefined {
  return sql.tuples<[string]>("PRAGMA quick_check").find(([fault]) => fault.startsWith("***"))?.[0];
}

/** Reads one path through each table and index, and throws if one is broken. */
export function probeTrees(sql: Database): void {
  const trees = sql.all<{ type: string; name: string; tbl_name: string; sql: string | null }>(
    "SELECT * FROM sqlite_schema",
  );
  for (const { type, name, tbl_name: table, sql: definition } of trees) {
    const partial = / WHERE .*$/.exec(definition ?? "")?.[0] ?? "";
    if (type === "table") sql.get(`SELECT 1 FROM "${table}" NOT INDEXED LIMIT 1`);
    else if (type === "index") sql.get(`SELECT 1 FROM "${table}" INDEXED BY "${name}"${partial} LIMIT 1`);
  }
}
