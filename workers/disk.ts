import { chownSync, closeSync, fsync, openSync, statfsSync, statSync } from "node:fs";
import { unlink } from "node:fs/promises";
import { promisify } from "node:util";
import { hasCode } from "../src/base/errors.js";

const sync = promisify(fsync);

export function freeBytes(path: string): number {
  const { bavail, bsize } = statfsSync(path);
  return bavail * bsize;
}

/** Makes the creation and removal of a folder's entries durable. */
export async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and NTFS journals its entries anyway.
  if (process.platform === "win32") return;
  const folder = openSync(path, "r");
  try {
    await sync(folder);
  } finally {
    closeSync(folder);
  }
}

const folderSyncs = new Map<string, { running: Promise<void>; next?: Promise<void> }>();

/** Callers that come during a sync share the next. They cannot share that one, which may have missed their entries. */
export function syncFolderShared(path: string): Promise<void> {
  const begin = (): Promise<void> => {
    const running = syncFolder(path).finally(() => {
      if (!folderSyncs.get(path)?.next) folderSyncs.delete(path);
    });
    folderSyncs.set(path, { running });
    return running;
  };
  const syncs = folderSyncs.get(path);
  if (!syncs) return begin();
  syncs.next ??= syncs.running.then(begin, begin);
  return syncs.next;
}

/** A file that is gone already is no failure. */
export async function removeFile(path: string): Promise<void> {
  try {
    await unlink(path);
  } catch (error) {
    if (!hasCode(error, "ENOENT")) throw error;
  }
}

/** The server must be able to use what the superuser makes in its folder. */
export function giveToOwner(path: string, folder: string): void {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = statSync(folder);
  if (uid !== 0) chownSync(path, uid, gid);
}
