import { existsSync, statSync } from "node:fs";
import { opendir } from "node:fs/promises";
import { join } from "node:path";
import { BLOB_FOLDERS } from "../../../workers/catalog/format.js";
import type { Source } from "./source.js";

export interface Stray {
  path: string;
  size: number;
}

/**
 * The files that the catalog does not know. A name is recorded before its file is made, and forgotten after the file
 * is removed. So a file that is there both before and after a look at the catalog that misses it is not in flight.
 */
export async function* findStrays({ root, sql }: Source): AsyncGenerator<Stray> {
  const blobs = join(root, "blobs");
  sql.exec("CREATE TEMP TABLE seen (path TEXT PRIMARY KEY) WITHOUT ROWID");
  for (const folder of BLOB_FOLDERS.filter((name) => existsSync(join(blobs, name)))) {
    // This transaction touches the temporary table alone, and takes no snapshot of the catalog.
    sql.run("BEGIN");
    for await (const entry of await opendir(join(blobs, folder))) {
      if (entry.isFile()) sql.run("INSERT OR IGNORE INTO temp.seen VALUES (?)", `${folder}/${entry.name}`);
    }
    sql.run("COMMIT");
  }
  sql.run(`DELETE FROM temp.seen WHERE path IN (SELECT substr(file, 1, 2) || '/' || file
    FROM (SELECT file FROM blobs WHERE file IS NOT NULL
      UNION ALL SELECT file FROM reserved UNION ALL SELECT file FROM garbage))`);
  for (const [name] of sql.iterate<[string]>("SELECT path FROM temp.seen")) {
    const path = join(blobs, name);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats) yield { path, size: stats.size };
  }
}
