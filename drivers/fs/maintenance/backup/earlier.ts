/** Finds the backups that a new one may draw on. */
import { resolve } from "node:path";
import { backupsIn } from "../../../../workers/care/backups.js";
import { openForReading } from "../../../../workers/catalog/format.js";
import { readMarks } from "../../../../workers/catalog/marks.js";
import { type Database, isCorruption } from "../../../../workers/sqlite/database.js";
import { FolderInUse, lock, refuseIncompleteBackup } from "../../folder.js";
import { statOf } from "./body-files.js";
import type { Origin } from "./origin.js";
import { hasBeenServed } from "./record.js";
import { liesIn } from "./target.js";

/** Undefined if the catalog is too damaged to answer. */
export async function askBackup<Answer>(
  backup: string,
  ask: (sql: Database) => Answer | Promise<Answer>,
): Promise<Answer | undefined> {
  let sql: Database | undefined;
  try {
    sql = openForReading(backup);
    return await ask(sql);
  } catch (error) {
    if (isCorruption(error)) return undefined;
    throw error;
  } finally {
    sql?.close();
  }
}

/** Format 1 has no ID, but no two stores make the same bucket in the same millisecond. */
function sharesBucket(backup: Database, store: Database): boolean {
  const same = "SELECT 1 FROM buckets WHERE id = ? AND name = ? AND created = ?";
  for (const bucket of backup.iterate<[number, string, number]>("SELECT id, name, created FROM buckets")) {
    if (store.get(same, ...bucket)) return true;
  }
  return false;
}

export async function isOfStore(backup: string, { store, sql }: Origin): Promise<boolean> {
  const [mark] = readMarks(backup);
  if (mark) return mark.store === store;
  return (await askBackup(backup, (catalog) => sharesBucket(catalog, sql))) ?? false;
}

export function isBeingServed(backup: string): boolean {
  if (!hasBeenServed(backup)) return false;
  try {
    lock(backup)();
    return false;
  } catch (error) {
    // Where no lock can be taken, as on a read-only mount, no server runs either.
    return error instanceof FolderInUse;
  }
}

/** What `--since` names: a backup, or a folder of them. The newest comes first. */
export async function backupsSince(origin: Origin, since: string): Promise<string[]> {
  const folder = resolve(since);
  refuseIncompleteBackup(folder);
  const found = statOf(folder)?.isDirectory() ? backupsIn(folder) : [];
  if (found.length === 0) throw new Error(`${folder} is not a backup.`);
  const ours = found.filter((backup) => readMarks(backup).every(({ store }) => store === (origin.store ?? store)));
  if (ours.length === 0) throw new Error(`${folder} is a backup of another store.`);
  for (const backup of ours) {
    if ((await liesIn(backup, origin.root)) || isBeingServed(backup)) {
      throw new Error(`${backup} is a live store, and a backup shares files only with other backups.`);
    }
  }
  return ours;
}
