import { existsSync } from "node:fs";
import { catalogPath, openForReading } from "../../../workers/catalog/format.js";
import { holdFiles } from "../../../workers/catalog/hold.js";
import type { Database } from "../../../workers/sqlite/database.js";
import { refuseIncompleteBackup } from "../folder.js";

/** A data folder, opened beside its server if it has one. */
export interface Source {
  root: string;
  sql: Database;
}

export interface Progress {
  step: string;
  /** In bytes, for a step that can tell. */
  amount?: { done: number; total: number };
}

/** Runs `work` with the catalog open for reading, and with the collector held off. */
export async function withSource<Result>(root: string, work: (source: Source) => Promise<Result>): Promise<Result> {
  refuseIncompleteBackup(root);
  if (!existsSync(catalogPath(root))) throw new Error(`${root} is not a data folder: it has no cistern.db.`);
  const release = holdFiles(root);
  let sql: Database | undefined;
  try {
    sql = openForReading(root);
    // What a query has to sort or remember goes to disk, so memory does not grow with the store.
    sql.pragma("temp_store = FILE");
    return await work({ root, sql });
  } finally {
    sql?.close();
    release();
  }
}
