/** The folder that a backup is written to. */
import { mkdir, readdir, readFile, realpath, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join, sep } from "node:path";
import { hasCode } from "../../../../src/base/errors.js";
import { incompleteMark } from "../../../../workers/care/backups.js";
import { BLOB_FOLDERS, blobFolder } from "../../../../workers/catalog/format.js";
import { lockPath } from "../../../../workers/catalog/marks.js";
import { syncFolder } from "../../../../workers/disk.js";
import { createFolder, lock } from "../../folder.js";
import { syncFile } from "./body-files.js";
import { type Origin, ownerOf } from "./origin.js";

/** The top of a fresh ext4 volume counts as empty, and so does what a run leaves that is killed at once. */
const NO_CONTENT = ["lost+found", basename(lockPath("")), basename(incompleteMark(""))];
/** What an interrupted run makes beside its bodies, and the next one makes again. */
const REMADE = /^(cistern\.db.*|backup\.json|catalog-damaged)$/;

/** Follows links in as much of the absolute `path` as exists. */
async function realLocation(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (!hasCode(error, "ENOENT") || dirname(path) === path) throw error;
    return join(await realLocation(dirname(path)), basename(path));
  }
}

export async function liesIn(path: string, folder: string): Promise<boolean> {
  return join(await realLocation(path), sep).startsWith(join(await realpath(folder), sep));
}

/** Gives the names in `target`, which may be absent. */
export async function requireFolderOutside(root: string, target: string): Promise<string[]> {
  const entries = await readdir(target).catch((error: unknown) => {
    if (hasCode(error, "ENOENT")) return [];
    throw hasCode(error, "ENOTDIR") ? new Error(`The target ${target} is not a folder.`) : error;
  });
  if (await liesIn(target, root)) throw new Error(`The target ${target} lies inside the data folder.`);
  return entries;
}

async function requireFreeOrInterrupted(origin: Origin, target: string): Promise<string[]> {
  const entries = await requireFolderOutside(origin.root, target);
  if (entries.every((name) => NO_CONTENT.includes(name))) return [];
  if (!entries.includes(basename(incompleteMark(target)))) throw new Error(`The target ${target} is not empty.`);
  if ((await readFile(incompleteMark(target), "utf8")) === ownerOf(origin)) return entries;
  throw new Error(`The target ${target} is not empty: it holds an unfinished backup of another store or version.`);
}

/** The mark is the first thing to be synced and the last to go. */
export async function markIncomplete(origin: Origin, target: string): Promise<void> {
  // A kill must not find the mark of an interrupted run emptied.
  if ((await readFile(incompleteMark(target), "utf8").catch(() => "")) !== ownerOf(origin)) {
    await writeFile(incompleteMark(target), ownerOf(origin));
  }
  await syncFile(incompleteMark(target));
  await syncFolder(target);
}

export async function markComplete(target: string): Promise<void> {
  for (const folder of BLOB_FOLDERS) await syncFolder(blobFolder(target, folder));
  await syncFolder(join(target, "blobs"));
  await syncFolder(target);
  await rm(incompleteMark(target));
  await syncFolder(target);
}

export interface ClaimedTarget {
  /** It may hold bodies from an interrupted run. */
  isResumed: boolean;
  unlock(): void;
}

/** Takes a folder that is absent, empty, or an interrupted backup of this store. */
export async function claimTarget(origin: Origin, target: string): Promise<ClaimedTarget> {
  await requireFreeOrInterrupted(origin, target);
  await createFolder(target);
  const unlock = lock(target);
  try {
    // Another run may have finished since the first look.
    const entries = await requireFreeOrInterrupted(origin, target);
    await markIncomplete(origin, target);
    for (const name of entries.filter((each) => REMADE.test(each))) await rm(join(target, name));
    for (const folder of BLOB_FOLDERS) await mkdir(blobFolder(target, folder), { recursive: true, mode: 0o700 });
    return { isResumed: entries.length > 0, unlock };
  } catch (error) {
    unlock();
    throw error;
  }
}
