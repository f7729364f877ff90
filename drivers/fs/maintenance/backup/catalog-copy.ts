import { writeFile } from "node:fs/promises";
import { catalogPath, FORMAT_VERSION, fileSize, formatOf, logBytes } from "../../../../workers/catalog/format.js";
import { findBrokenPage, findSchemaFault } from "../../../../workers/catalog/structure.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import { syncFile } from "./body-files.js";
import type { BackupOptions } from "./options.js";
import type { Origin } from "./origin.js";

const PAGES_PER_STEP = 2048;
/** While the catalog is copied, the server's WAL may grow by this much or by the catalog's size, whichever is more. */
const WAL_GROWTH_BYTES = 1024 ** 3;

/** The only step with a read transaction on the source. Without one, SQLite would start again after every write. */
export async function copyCatalog({ root, sql }: Origin, draft: string, { onProgress }: BackupOptions): Promise<void> {
  const walLimit = logBytes(root) + Math.max(WAL_GROWTH_BYTES, fileSize(catalogPath(root)));
  const pageSize = Number(sql.pragma("page_size"));
  await writeFile(draft, "", { flag: "wx", mode: 0o600 });
  sql.run("BEGIN");
  try {
    sql.get("SELECT 1 FROM sqlite_schema");
    await sql.copyTo(draft, PAGES_PER_STEP, ({ totalPages, remainingPages }) => {
      if (logBytes(root) > walLimit) {
        throw new Error("The server writes faster than its catalog is copied. Use a faster target or a quieter time.");
      }
      const amount = { done: (totalPages - remainingPages) * pageSize, total: totalPages * pageSize };
      onProgress({ step: "Copying the catalog", amount });
    });
  } finally {
    if (sql.inTransaction) sql.run("COMMIT");
  }
  await syncFile(draft);
}

/** Makes the copy fit to be read, or says why its structure is not. */
export function settleCopy(sql: Database, root: string): string | undefined {
  // With no log it can be read where nothing can be written, as a confined server reads it. Serving turns the log on.
  sql.pragma("journal_mode = DELETE");
  // What has to be sorted or remembered goes to disk, so memory does not grow with the store.
  sql.pragma("temp_store = FILE");
  return (formatOf(sql, root) === FORMAT_VERSION && findSchemaFault(sql)) || findBrokenPage(sql);
}

/** Where an index and its table disagree, which a look at the pages does not show. */
export function findIndexFaults(sql: Database): string[] {
  return sql
    .tuples<[string]>("SELECT DISTINCT tbl_name FROM sqlite_schema WHERE type = 'index'")
    .flatMap(([table]) => sql.tuples<[string]>("SELECT * FROM pragma_integrity_check(?)", table))
    .map(([fault]) => fault)
    .filter((fault) => fault.includes(" index "));
}
