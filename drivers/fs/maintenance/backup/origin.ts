/** The data folder that is backed up, opened beside its server if it has one. */
import { realpathSync } from "node:fs";
import { hashHex } from "../../../../src/base/digests.js";
import { findCounter } from "../../../../workers/catalog/counter.js";
import { catalogPath, fileSize, formatOf, openForReading } from "../../../../workers/catalog/format.js";
import { holdFiles } from "../../../../workers/catalog/hold.js";
import type { Mark } from "../../../../workers/catalog/marks.js";
import { judgeCatalog, readTraces, refusalOfEmpty, type Traces } from "../../../../workers/catalog/standing.js";
import { brokenCatalog } from "../../../../workers/catalog/structure.js";
import { type Database, isCorruption } from "../../../../workers/sqlite/database.js";
import { refuseIncompleteBackup } from "../../folder.js";
import { hasBeenServed, readRecord } from "./record.js";

export interface Origin {
  root: string;
  sql: Database;
  mark: Mark | undefined;
  /** The store's ID. Format 1 has none. */
  store: string | undefined;
  /** Acknowledged transactions that a damaged log has lost. */
  lostCommits: number;
}

/** Tells whose an unfinished backup is. */
export const ownerOf = ({ store, root }: Origin): string => store ?? hashHex("md5", realpathSync(root));

const noDataFolder = (root: string): string => `${root} is not a data folder: it has no cistern.db.`;

/** Nothing collects in a backup, so one on a read-only mount can be restored with no hold. */
function hold(root: string): () => void {
  try {
    return holdFiles(root);
  } catch (error) {
    if (readRecord(root) && !hasBeenServed(root)) return () => {};
    throw error;
  }
}

function admit(root: string, sql: Database, traces: Traces): Origin {
  const [mark] = traces.marks;
  const format = formatOf(sql, root);
  if (format === 0 && sql.get("SELECT 1 FROM sqlite_schema")) throw brokenCatalog(root, "it names no format");
  try {
    const { refusal, lostCommits } = judgeCatalog(sql, root, traces);
    if (refusal || format === 0) throw new Error(refusal ?? noDataFolder(root));
    return { root, sql, mark, store: mark?.store ?? findCounter(sql)?.store, lostCommits };
  } catch (error) {
    // The check of the copy meets the same page, and saves what can be saved.
    if (isCorruption(error)) return { root, sql, mark, store: mark?.store, lostCommits: 0 };
    throw error;
  }
}

/** Runs `work` with the collector held off. Refuses a catalog that is missing, foreign or rolled back. */
export async function withOrigin<Result>(root: string, work: (origin: Origin) => Promise<Result>): Promise<Result> {
  refuseIncompleteBackup(root);
  const traces = readTraces(root);
  if (fileSize(catalogPath(root)) === 0) throw new Error(refusalOfEmpty(root, traces) ?? noDataFolder(root));
  const release = hold(root);
  let sql: Database | undefined;
  try {
    sql = openForReading(root);
    return await work(admit(root, sql, traces));
  } catch (error) {
    throw isCorruption(error) ? brokenCatalog(root, error) : error;
  } finally {
    sql?.close();
    release();
  }
}
