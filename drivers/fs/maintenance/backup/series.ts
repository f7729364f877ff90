/** A folder of dated backups. Each appears and disappears by one rename, so none is ever there in part. */
import { existsSync, readdirSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { backupsIn } from "../../../../workers/care/backups.js";
import { findCounter } from "../../../../workers/catalog/counter.js";
import { catalogPath } from "../../../../workers/catalog/format.js";
import { isHeld } from "../../../../workers/catalog/hold.js";
import { syncFolder } from "../../../../workers/disk.js";
import { createFolder, FolderInUse, lock } from "../../folder.js";
import { askBackup, isBeingServed, isOfStore } from "./earlier.js";
import { type Filled, fillTarget } from "./fill.js";
import { findLastCopies } from "./last-copies.js";
import type { BackupOptions, BackupResult } from "./options.js";
import { type Origin, ownerOf } from "./origin.js";
import { hasBeenServed, readRecord } from "./record.js";
import { liesIn, markIncomplete, requireFolderOutside } from "./target.js";

const DATED = /^(\d{4}-\d\d-\d\dT\d\d)(\d\d)(\d\d)Z$/;
const BROKEN_SUFFIX = "-damaged";

const workFolder = (folder: string): string => join(folder, ".work");
const removalFolder = (folder: string): string => join(workFolder(folder), "removing");
const timeOf = (name: string): number => (DATED.test(name) ? Date.parse(name.replace(DATED, "$1:$2:$3Z")) : Number.NaN);

/** Later than all that are there, even within one second or after the clock was set back. */
function nextName(folder: string, began: number): string {
  const times = readdirSync(folder).map((name) => timeOf(name.replace(BROKEN_SUFFIX, "")) || 0);
  const time = times.reduce((latest, each) => Math.max(latest, each + 1000), began);
  return new Date(time).toISOString().replace(/:|\.\d+/g, "");
}

/** A backup that a server runs on, or has stored something in, has become a store. */
async function isStillBackup(backup: string): Promise<boolean> {
  if (!hasBeenServed(backup)) return true;
  if (isBeingServed(backup)) return false;
  const last = await askBackup(backup, (sql) => findCounter(sql)?.last);
  return last !== undefined && last === readRecord(backup)?.last;
}

/** The newest first. */
async function datedBackups(folder: string, origin: Origin): Promise<string[]> {
  const ours: string[] = [];
  for (const backup of backupsIn(folder).filter((path) => DATED.test(basename(path)))) {
    if (await liesIn(origin.root, backup)) continue;
    if ((await isOfStore(backup, origin)) && (await isStillBackup(backup))) ours.push(backup);
  }
  return ours;
}

async function remove(backup: string): Promise<void> {
  const folder = dirname(backup);
  await rename(backup, removalFolder(folder));
  await syncFolder(folder);
  await rm(removalFolder(folder), { recursive: true });
}

async function prune(
  { earlier, leaving }: { earlier: string[]; leaving: string[] },
  { wounds }: Filled,
  { onNotice }: BackupOptions,
): Promise<void> {
  if (leaving.length === 0) return;
  const needed = wounds && (await findLastCopies(wounds, earlier));
  for (const backup of leaving.toReversed()) {
    if (!needed) onNotice(`kept: ${backup} may have the last intact copy of something that is damaged`);
    else if (needed.has(backup)) onNotice(`kept: ${backup} has the last intact copy of something that is damaged`);
    else if (isHeld(backup) || !(await isStillBackup(backup))) onNotice(`kept: ${backup} is in use`);
    else {
      await remove(backup);
      onNotice(`removed: ${backup}`);
    }
  }
}

async function addBackup(origin: Origin, folder: string, keep: number, options: BackupOptions): Promise<BackupResult> {
  await rm(removalFolder(folder), { recursive: true, force: true });
  const earlier = await datedBackups(folder, origin);
  const target = join(workFolder(folder), ownerOf(origin));
  const places = { root: origin.root, target, earlier, leaving: earlier.slice(keep - 1) };
  const name = nextName(folder, Date.now());
  // A run may have been killed between finishing it and giving it its name.
  if (existsSync(catalogPath(target))) await markIncomplete(origin, target);
  const filled = await fillTarget(origin, places, options);
  const dated = join(folder, filled.isBroken ? name + BROKEN_SUFFIX : name);
  await rename(target, dated);
  await syncFolder(folder);
  await syncFolder(workFolder(folder));
  await prune(places, filled, options);
  return { ...filled, folder: dated };
}

/** Adds a backup to `folder`, and only then removes this store's beyond the newest `keep`. */
export async function addToSeries(
  origin: Origin,
  { folder, keep }: { folder: string; keep: number },
  options: BackupOptions,
): Promise<BackupResult> {
  if ((await requireFolderOutside(origin.root, folder)).includes("blobs")) {
    throw new Error(`${folder} is a data folder or a backup, and not a folder of backups.`);
  }
  await createFolder(workFolder(folder));
  const unlock = lockSeries(folder);
  try {
    return await addBackup(origin, folder, keep, options);
  } finally {
    unlock();
  }
}

function lockSeries(folder: string): () => void {
  try {
    return lock(workFolder(folder));
  } catch (cause) {
    if (!(cause instanceof FolderInUse)) throw cause;
    throw new Error(`Another backup is running in ${folder}.`, { cause });
  }
}
