/** What a server does with a catalog before it serves it. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { SKIPPED_IDS, writeCounter } from "../catalog/counter.js";
import { type Finding, lostCommitsFinding } from "../catalog/damage.js";
import { catalogPath, FORMAT_VERSION, fileSize, formatOf, openForWriting } from "../catalog/format.js";
import { writeMark, writeWitness } from "../catalog/marks.js";
import { createTables, type MigrationProgress, migrate } from "../catalog/migration.js";
import { judgeCatalog, readTraces, refusalOfEmpty, soundCounter, type Traces } from "../catalog/standing.js";
import {
  brokenCatalog,
  findBrokenPage,
  findSchemaFault,
  leaveSuspicion,
  probeTrees,
  suspicionPath,
} from "../catalog/structure.js";
import { syncFolder } from "../disk.js";
import { type Database, isCorruption } from "../sqlite/database.js";
import { Ballast } from "./ballast.js";
import { recordDamage } from "./care.js";
import { type Disk, Ledger } from "./ledger.js";

/** Every page of a catalog up to this size is read at each start. */
const ALWAYS_READ_BYTES = 64 * 1024 * 1024;

export interface Admitted {
  sql: Database;
  isNew: boolean;
  migrated: boolean;
  /** What a damaged log has lost. */
  loss: Finding | undefined;
}

function requireStructure(sql: Database, root: string, isSuspect: boolean): void {
  const format = formatOf(sql, root);
  if (format === 0 && sql.get("SELECT 1 FROM sqlite_schema")) throw brokenCatalog(root, "it names no format");
  const fault = (format === FORMAT_VERSION && findSchemaFault(sql)) || (isSuspect && findBrokenPage(sql));
  if (fault) {
    leaveSuspicion(root);
    throw brokenCatalog(root, fault);
  }
  probeTrees(sql);
}

/** A file that is still reserved may belong to a lost commit, so it is kept, as a stray. */
export function recordLoss(sql: Database, disk: Disk, lostCommits: number): Finding {
  return sql.transaction(() => {
    const ledger = new Ledger(sql, disk);
    ledger.counter.commits += lostCommits;
    ledger.counter.last += SKIPPED_IDS;
    ledger.counter.doubted = 1;
    const loss = lostCommitsFinding(lostCommits, ledger.counter.commits);
    recordDamage(ledger, loss);
    sql.run("DELETE FROM reserved");
    ledger.finish();
    return loss;
  });
}

async function prepare(sql: Database, { disk, lock, onProgress }: AdmissionParts, traces: Traces): Promise<Admitted> {
  const { root } = disk;
  const ballast = new Ballast(disk);
  requireStructure(sql, root, fileSize(catalogPath(root)) <= ALWAYS_READ_BYTES || existsSync(suspicionPath(root)));
  const { refusal, lostCommits } = judgeCatalog(sql, root, traces);
  if (refusal) throw new Error(refusal);
  // Pages of different times may now lie side by side.
  if (lostCommits > 0) requireStructure(sql, root, true);
  rmSync(suspicionPath(root), { force: true });

  const format = formatOf(sql, root);
  if (format === 0) createTables(sql);
  if (format === 1) ballast.makeRoomFor(() => migrate(sql, onProgress));
  const loss = lostCommits > 0 ? ballast.makeRoomFor(() => recordLoss(sql, disk, lostCommits)) : undefined;
  const counter = soundCounter(sql, root);
  if (counter.seal === undefined) ballast.makeRoomFor(() => writeCounter(sql, counter));
  if (traces.marks.length === 0) {
    // The mark must not reach the disk before the tables do.
    ballast.makeRoomFor(() => sql.pragma("wal_checkpoint(TRUNCATE)"));
    writeMark(root, { store: counter.store, commits: 0 });
    await syncFolder(join(root, "blobs"));
  }
  // What a crash has left in the log may not be on the disk yet.
  const witnessed = traces.witness?.store === counter.store ? traces.witness.commits : 0;
  ballast.makeRoomFor(() => writeWitness(root, { store: counter.store, commits: witnessed, lock }));
  return { sql, isNew: format === 0, migrated: format === 1, loss };
}

export interface AdmissionParts {
  disk: Disk;
  /** The inode of the file that the server has locked. */
  lock: string;
  onProgress(progress: MigrationProgress): void;
}

/** Opens, makes or migrates the catalog. Throws, with the way out, if it is not fit to be served. */
export async function admitCatalog(parts: AdmissionParts): Promise<Admitted> {
  const { root } = parts.disk;
  const traces = readTraces(root);
  // Before SQLite makes a new file, and drops the log of the old.
  const refusal = fileSize(catalogPath(root)) === 0 && refusalOfEmpty(root, traces);
  if (refusal) throw new Error(refusal);
  let sql: Database | undefined;
  try {
    sql = new Ballast(parts.disk).makeRoomFor(() => openForWriting(root));
    return await prepare(sql, parts, traces);
  } catch (error) {
    sql?.close();
    if (!isCorruption(error)) throw error;
    leaveSuspicion(root);
    throw brokenCatalog(root, error);
  }
}
