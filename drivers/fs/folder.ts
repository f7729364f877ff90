import { existsSync } from "node:fs";
import { mkdir, readdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { hasCode } from "../../src/base/errors.js";
import { syncFolder } from "../../workers/disk.js";
import { Database } from "../../workers/sqlite/database.js";

export const BLOB_FOLDERS = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, "0"));

export const incompleteMark = (root: string): string => join(root, "backup-incomplete");

export function refuseIncompleteBackup(root: string): void {
  if (existsSync(incompleteMark(root))) throw new Error(`${root} is a backup that has not been completed.`);
}

async function createFolder(path: string): Promise<void> {
  const firstCreated = await mkdir(path, { recursive: true, mode: 0o700 });
  if (firstCreated === undefined) return;
  for (let folder = path; folder.length >= firstCreated.length; folder = dirname(folder))
    await syncFolder(dirname(folder));
}

/** Node has no file locks, but SQLite does, and the system drops them when a process dies. */
function lock(root: string): () => void {
  const holder = new Database(join(root, "lock"), { busyTimeoutMs: 0 });
  try {
    holder.pragma("journal_mode = MEMORY");
    holder.exec("BEGIN EXCLUSIVE");
  } catch (error) {
    holder.close();
    throw hasCode(error, "SQLITE_BUSY") ? new Error(`The data folder ${root} is in use by another Cistern.`) : error;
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
