/** The backups that a repair may draw on. */
import { existsSync, realpathSync, statSync } from "node:fs";
import { messageOf } from "../../../../src/base/errors.js";
import { backupsIn } from "../../../../workers/care/backups.js";
import type { Copy } from "../../../../workers/care/cures.js";
import { type Counter, findCounter } from "../../../../workers/catalog/counter.js";
import { Fault } from "../../../../workers/catalog/damage.js";
import { blobPath, catalogPath, fileSize, formatOf, openForReading } from "../../../../workers/catalog/format.js";
import type { BucketRow } from "../../../../workers/catalog/rows.js";
import { isIntact } from "../../../../workers/catalog/seals.js";
import { refuseIncompleteBackup } from "../../folder.js";
import { isCatalogsFault } from "../examination.js";
import type { Report } from "./report.js";

const SAMPLED_FILES = 1000;

export interface Backup extends Copy {
  /** In format 1 it has only `last`. */
  counter: Partial<Counter> & Pick<Counter, "last">;
}

/** What is known of the store that is to be repaired. */
export interface Identity {
  root: string;
  /** A folder of format 1 has none. */
  store: string | undefined;
  buckets: Pick<BucketRow, "id" | "created">[];
  hasBodies: boolean;
}

function openBackup(root: string): Backup {
  if (fileSize(catalogPath(root)) === 0) throw new Error("its cistern.db is empty");
  const sql = openForReading(root);
  try {
    const counter = formatOf(sql, root) > 0 ? findCounter(sql) : undefined;
    if (!counter || !isIntact("counter", counter)) throw new Error("its catalog's counter is damaged");
    return { root, sql, counter };
  } catch (error) {
    sql.close();
    throw error;
  }
}

/** Where either side has no ID, a bucket made in the same millisecond or a file of the same random name tells. */
function isBackupOf({ root, store, buckets, hasBodies }: Identity, { sql, counter }: Backup): boolean {
  if (store !== undefined && counter.store !== undefined) return store === counter.store;
  if (buckets.length === 0 && !hasBodies) return true;
  return (
    buckets.some(({ id, created }) => sql.get("SELECT 1 FROM buckets WHERE id = ? AND created = ?", id, created)) ||
    sql
      .tuples<[string]>("SELECT file FROM blobs WHERE file NOT NULL LIMIT ?", SAMPLED_FILES)
      .some(([file]) => existsSync(blobPath(root, String(file))))
  );
}

function listBackups(folder: string, root: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${folder} is not a folder.`);
  refuseIncompleteBackup(folder);
  if (realpathSync(folder) === realpathSync(root)) throw new Error(`${folder} is the data folder, not its backup.`);
  const found = backupsIn(folder).filter((backup) => realpathSync(backup) !== realpathSync(root));
  if (found.length === 0) throw new Error(`${folder} is not a backup, and holds no complete one.`);
  return found;
}

const newestFirst = ({ counter: left }: Backup, { counter: right }: Backup): number =>
  (right.commits ?? -1) - (left.commits ?? -1) || right.last - left.last;

/** The store's own backups in `folder`, the newest first. Throws if there is none. The caller closes them. */
export function openBackups(folder: string, identity: Identity, report: Report): Backup[] {
  const backups: Backup[] = [];
  const reasons: string[] = [];
  for (const root of listBackups(folder, identity.root)) {
    let backup: Backup | undefined;
    try {
      backup = openBackup(root);
      if (!isBackupOf(identity, backup)) throw new Error("it is a backup of another store");
      backups.push(backup);
    } catch (error) {
      backup?.sql.close();
      reasons.push(`${root}: ${messageOf(error)}`);
    }
  }
  if (backups.length === 0) throw new Error(`No backup can be used, and nothing was changed. ${reasons.join("; ")}.`);
  if (new Set(backups.flatMap(({ counter }) => counter.store ?? [])).size > 1) {
    for (const { sql } of backups) sql.close();
    throw new Error(`${folder} holds backups of several stores, and nothing shows which is this one. Name one backup.`);
  }
  for (const reason of reasons) report.onOutcome("skipped", reason);
  return backups.sort(newestFirst);
}

/** A backup may be damaged too, and the next may not be. */
export function skipDamage(error: unknown): undefined {
  if (error instanceof Fault || isCatalogsFault(error)) return undefined;
  throw error;
}

export function firstAnswer<Answer>(
  backups: Backup[],
  ask: (backup: Backup) => Answer | undefined,
): { answer: Answer; from: string } | undefined {
  for (const backup of backups) {
    try {
      const answer = ask(backup);
      if (answer !== undefined) return { answer, from: backup.root };
    } catch (error) {
      skipDamage(error);
    }
  }
  return undefined;
}
