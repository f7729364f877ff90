import { chownSync, statfsSync, statSync } from "node:fs";
import { open, unlink } from "node:fs/promises";
import { hasCode } from "../src/base/errors.js";

export function freeBytes(path: string): number {
  const { bavail, bsize } = statfsSync(path);
  return bavail * bsize;
}

/** Makes the creation and removal of a folder's entries durable. */
export async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and NTFS journals its entries anyway.
  if (process.platform === "win32") return;
  const folder = await open(path, "r");
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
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
