/** What a start would say of a catalog, and more, without changing it. */
import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { hasCode } from "../../../src/base/errors.js";
import { findCounter } from "../../../workers/catalog/counter.js";
import { catalogPath, FORMAT_VERSION, fileSize, formatOf } from "../../../workers/catalog/format.js";
import { isIntact } from "../../../workers/catalog/seals.js";
import { judgeCatalog, refusalOfEmpty, type Traces } from "../../../workers/catalog/standing.js";
import { findSchemaFault, probeTrees } from "../../../workers/catalog/structure.js";
import { type Database, isCorruption } from "../../../workers/sqlite/database.js";
import { refuseIncompleteBackup } from "../folder.js";

const WRITE_VERSION_AT = 18;
const MAX_WRITE_VERSION = 2;

/** A damaged schema fails a sound query, and a damaged number may be too large for the binding. */
export const isCatalogsFault = (error: unknown): boolean =>
  isCorruption(error) || hasCode(error, "SQLITE_ERROR", "SQLITE_TOOBIG", "SQLITE_MISMATCH", "ERR_OUT_OF_RANGE");

/** Why there is no catalog to open, if so. Throws for a folder that has never held a store. */
export function findAbsence(root: string, traces: Traces): string | undefined {
  refuseIncompleteBackup(root);
  if (fileSize(catalogPath(root)) > 0) return undefined;
  const refusal = refusalOfEmpty(root, traces);
  if (refusal) return refusal;
  const lack = existsSync(catalogPath(root)) ? "its cistern.db is empty" : "it has no cistern.db";
  throw new Error(`${root} is not a data folder: ${lack}.`);
}

/** SQLite reads such a file, and refuses to write to it. Call this before opening: closing a file drops its locks. */
export function findHeaderFault(root: string): string | undefined {
  const byte = Buffer.alloc(1);
  const descriptor = openSync(catalogPath(root), "r");
  try {
    readSync(descriptor, byte, 0, 1, WRITE_VERSION_AT);
  } finally {
    closeSync(descriptor);
  }
  return byte.readUInt8() > MAX_WRITE_VERSION ? "its header forbids writing" : undefined;
}

/** What is wrong with the catalog as a file. It throws where SQLite can go no further. */
export function* structureFaults(sql: Database, root: string): Generator<string> {
  const format = formatOf(sql, root);
  if (format < 1) yield "it names no format";
  const schemaFault = format === FORMAT_VERSION && findSchemaFault(sql);
  if (schemaFault) yield schemaFault;
  for (const [faults] of sql.iterate<[string]>("PRAGMA integrity_check")) {
    if (faults !== "ok") yield* faults.split("\n").filter((line) => !line.startsWith("***"));
  }
  probeTrees(sql);
}

/** Commits that a server found lost, and went on without. */
export interface ListedLoss {
  after: number;
  upTo: number;
  cause: string;
}

export function listedLosses(sql: Database, root: string): ListedLoss[] {
  if (formatOf(sql, root) < FORMAT_VERSION) return [];
  return sql.all("SELECT CAST(key AS INTEGER) AS after, id AS upTo, cause FROM damage WHERE kind = 'log' ORDER BY id");
}

/** Why a file that the catalog does not know may still be somebody's data. */
export function findDoubt(sql: Database, root: string, traces: Traces): string | undefined {
  if (formatOf(sql, root) < FORMAT_VERSION) return "nothing shows whether a catalog of format 1 was rolled back";
  const { refusal, lostCommits } = judgeCatalog(sql, root, traces);
  if (refusal || lostCommits > 0) return "the catalog is older than the bodies, or not theirs";
  const counter = findCounter(sql);
  if (!counter || !isIntact("counter", counter) || counter.doubted) return "the catalog may once have lost rows";
  if (traces.marks.length === 0 || traces.witness?.store !== counter.store) {
    return "the folder has no mark or witness that vouches for the catalog";
  }
  return undefined;
}
