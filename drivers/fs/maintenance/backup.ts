import { constants, existsSync, statSync } from "node:fs";
import { copyFile, open, rename, rm, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { messageOf } from "../../../src/base/errors.js";
import { incompleteMark } from "../../../workers/care/backups.js";
import { BLOB_FOLDERS, blobPath, catalogPath } from "../../../workers/catalog/format.js";
import { syncFolder } from "../../../workers/disk.js";
import { Database } from "../../../workers/sqlite/database.js";
import { claimFolder } from "../folder.js";
import { requireFreeTarget } from "./backup-target.js";
import { type Progress, type Source, withSource } from "./source.js";

const PAGES_PER_STEP = 2048;
const PARALLEL_COPIES = 8;
/** While the catalog is copied, the server's WAL may grow by this much or by the catalog's size, whichever is more. */
const WAL_GROWTH_BYTES = 1024 ** 3;

export interface BackupOptions {
  /** Files at the top of the data folder to take along, if they exist. */
  extraFiles: string[];
  onProgress(progress: Progress): void;
  onDamage(description: string): void;
}

export interface BackupTotals {
  files: number;
  bytes: number;
}

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

async function syncFile(path: string): Promise<void> {
  // Windows syncs only what is open for writing; elsewhere the file may be read-only.
  const file = await open(path, process.platform === "win32" ? "r+" : "r");
  await file.sync().finally(() => file.close());
}

/** Keeps the mode, and shares blocks where the file system can. */
async function copySynced(from: string, to: string): Promise<void> {
  await copyFile(from, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
  await syncFile(to);
}

/** The only step with a read transaction on the source. Without one, SQLite would start again after every write. */
async function copyCatalog({ root, sql }: Source, draft: string, { onProgress }: BackupOptions): Promise<void> {
  const wal = `${catalogPath(root)}-wal`;
  const walLimit = sizeOf(wal) + Math.max(WAL_GROWTH_BYTES, sizeOf(catalogPath(root)));
  const pageSize = Number(sql.pragma("page_size"));
  await writeFile(draft, "", { flag: "wx", mode: 0o600 });
  sql.run("BEGIN");
  try {
    sql.get("SELECT last FROM counter");
    await sql.copyTo(draft, PAGES_PER_STEP, ({ totalPages, remainingPages }) => {
      if (sizeOf(wal) > walLimit) {
        throw new Error("The server writes faster than its catalog is copied. Use a faster target or a quieter time.");
      }
      const amount = { done: (totalPages - remainingPages) * pageSize, total: totalPages * pageSize };
      onProgress({ step: "Copying the catalog", amount });
    });
  } finally {
    if (sql.inTransaction) sql.run("COMMIT");
  }
  await syncFile(draft);
}

/** Copies the files that the copied catalog has in use. One that the source has lost does not stop the others. */
async function copyBlobs(
  { root, target, draft }: { root: string; target: string; draft: string },
  { onProgress, onDamage }: BackupOptions,
): Promise<BackupTotals & { lost: number }> {
  const totals = { files: 0, bytes: 0, lost: 0 };
  const catalog = new Database(draft);
  try {
    const inFiles = "FROM blobs WHERE file IS NOT NULL";
    const total = catalog.get<{ total: number }>(`SELECT total(size) AS total ${inFiles}`)?.total ?? 0;
    const blobs = catalog.iterate<[string, number]>(`SELECT file, size ${inFiles}`);
    // When one loop fails it closes the iterator, which ends the others.
    const copyRest = async (): Promise<void> => {
      for (const [file, size] of blobs) {
        const from = blobPath(root, file);
        if (!/^[0-9a-f]{32}$/.test(file) || !existsSync(from)) {
          totals.lost++;
          onDamage(`${from} is missing`);
          continue;
        }
        await copySynced(from, blobPath(target, file));
        totals.files++;
        totals.bytes += size;
        onProgress({ step: "Copying files", amount: { done: totals.bytes, total } });
      }
    };
    const outcomes = await Promise.allSettled(Array.from({ length: PARALLEL_COPIES }, copyRest));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  } finally {
    catalog.close();
  }
  for (const folder of BLOB_FOLDERS) await syncFolder(join(target, "blobs", folder));
  return totals;
}

/** The mark is the first thing to be synced and the last to go. */
async function fill(source: Source, target: string, options: BackupOptions): Promise<BackupTotals> {
  const { root } = source;
  const draft = `${catalogPath(target)}.partial`;
  await writeFile(incompleteMark(target), "", { flag: "wx" });
  await syncFolder(target);
  await copyCatalog(source, draft, options);
  const { files, bytes, lost } = await copyBlobs({ root, target, draft }, options);
  for (const name of options.extraFiles) {
    if (existsSync(join(root, name))) await copySynced(join(root, name), join(target, name));
  }
  await rename(draft, catalogPath(target));
  await syncFolder(target);
  if (lost > 0) throw new Error(`The data folder has lost ${lost} of its files; cistern check names their objects.`);
  await rm(incompleteMark(target));
  await syncFolder(target);
  return { files, bytes: bytes + sizeOf(catalogPath(target)) };
}

/** Makes `target` a data folder with the state that `root` has now, whether or not a server is running on it. */
export function backUpFolder(root: string, target: string, options: BackupOptions): Promise<BackupTotals> {
  const folder = resolve(target);
  return withSource(root, async (source) => {
    await requireFreeTarget(root, folder);
    const unlock = await claimFolder(folder);
    try {
      return await fill(source, folder, options);
    } catch (cause) {
      throw new Error(`The backup in ${folder} is incomplete. ${messageOf(cause)}`, { cause });
    } finally {
      unlock();
    }
  });
}
