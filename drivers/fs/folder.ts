import { existsSync } from "node:fs";
import { mkdir, readdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { hasCode } from "../../src/base/errors.js";
import { incompleteMark } from "../../workers/care/backups.js";
import { BLOB_FOLDERS, catalogPath, fileSize } from "../../workers/catalog/format.js";
import { inodeOf, lockPath, readWitness } from "../../workers/catalog/marks.js";
import { syncFolder } from "../../workers/disk.js";
import { Database } from "../../workers/sqlite/database.js";

export function refuseIncompleteBackup(root: string): void {
  if (existsSync(incompleteMark(root))) throw new Error(`${root} is a backup that has not been completed.`);
}

export async function createFolder(path: string): Promise<void> {
  const firstCreated = await mkdir(path, { recursive: true, mode: 0o700 });
  if (firstCreated === undefined) return;
  for (let folder = path; folder.length >= firstCreated.length; folder = dirname(folder))
    await syncFolder(dirname(folder));
}

export class FolderInUse extends Error {}

const inUse = (root: string): Error => new FolderInUse(`The data folder ${root} is in use by another Cistern.`);

/** A server whose lock file was removed still has the catalog open. */
function refuseOpenCatalog(root: string): void {
  if (fileSize(catalogPath(root)) === 0 || readWitness(root)?.lock === inodeOf(lockPath(root))) return;
  const probe = new Database(catalogPath(root), { busyTimeoutMs: 0 });
  try {
    probe.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE");
  } catch (error) {
    // Any other failure is for the start to explain.
    if (hasCode(error, "SQLITE_BUSY")) throw inUse(root);
  } finally {
    probe.close();
  }
}

/** Node has no file locks, but SQLite does, and the system drops them when a process dies. */
export function lock(root: string): () => void {
  const holder = new Database(lockPath(root), { busyTimeoutMs: 0 });
  try {
    holder.pragma("journal_mode = MEMORY");
    holder.exec("BEGIN EXCLUSIVE");
  } catch (error) {
    holder.close();
    throw hasCode(error, "SQLITE_BUSY") ? inUse(root) : error;
  }
  return () => holder.close();
}

/** Creates what is missing and takes the folder for this process. Returns the function that lets it go. */
export async function claimFolder(root: string): Promise<() => void> {
  refuseIncompleteBackup(root);
  const blobs = join(root, "blobs");
  await createFolder(blobs);
  const unlock = lock(root);
  try {
    refuseOpenCatalog(root);
    const present = new Set(await readdir(blobs));
    const missing = BLOB_FOLDERS.filter((name) => !present.has(name));
    await Promise.all(missing.map((name) => mkdir(join(blobs, name))));
    // Even with nothing missing: an earlier start may have been killed between making the folders and syncing them.
    await Promise.all([root, blobs].map(syncFolder));
  } catch (error) {
    unlock();
    throw error;
  }
  return unlock;
}
