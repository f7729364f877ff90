/**
 * Puts a rebuilt catalog in place of the old. A catalog and its log cannot be replaced in one step, so the old file
 * goes first: until the new one is in, the folder has none, which a server refuses and the next repair completes.
 */
import { existsSync, readdirSync } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { readCounter } from "../../../../workers/catalog/counter.js";
import { catalogPath, openForReading } from "../../../../workers/catalog/format.js";
import { suspicionPath } from "../../../../workers/catalog/structure.js";
import { giveToOwner, removeFile, syncFolder } from "../../../../workers/disk.js";
import type { Report } from "./report.js";
import { settleTraces } from "./traces.js";

const ASIDE = "damaged-";

const draftFolder = (root: string): string => join(root, "rebuilding");
const readyFolder = (root: string): string => join(root, "rebuilt");

async function clearUp(root: string): Promise<void> {
  for (const folder of [draftFolder(root), readyFolder(root)]) await rm(folder, { recursive: true, force: true });
}

/** Gives `fill` an empty folder for the new catalog, which it leaves closed and synced. */
export async function replaceCatalog(root: string, report: Report, fill: (folder: string) => void): Promise<void> {
  await mkdir(draftFolder(root), { mode: 0o700 });
  try {
    fill(draftFolder(root));
  } catch (error) {
    await clearUp(root);
    throw error;
  }
  await syncFolder(draftFolder(root));
  await rename(draftFolder(root), readyFolder(root));
  const hasRemains = ["", "-wal"].some((suffix) => existsSync(catalogPath(root) + suffix));
  if (hasRemains) await mkdir(join(root, ASIDE + new Date().toISOString().replaceAll(":", "")), { mode: 0o700 });
  await syncFolder(root);
  const aside = await moveAside(root, catalogPath(root));
  await install(root);
  if (aside) report.onOutcome("rebuilt", `the old catalog is kept in ${aside}`);
}

async function moveAside(root: string, path: string): Promise<string | undefined> {
  const newest = readdirSync(root)
    .filter((name) => name.startsWith(ASIDE))
    .sort()
    .at(-1);
  if (!existsSync(path)) return undefined;
  const aside = join(root, newest ?? `${ASIDE}catalog`);
  await mkdir(aside, { recursive: true, mode: 0o700 });
  await rename(path, join(aside, basename(path)));
  await syncFolder(aside);
  await syncFolder(root);
  return aside;
}

async function install(root: string): Promise<void> {
  const ready = readyFolder(root);
  await moveAside(root, `${catalogPath(root)}-wal`);
  for (const path of [`${catalogPath(root)}-shm`, suspicionPath(root)]) await removeFile(path);
  const sql = openForReading(ready);
  try {
    await settleTraces(root, readCounter(sql));
  } finally {
    sql.close();
  }
  giveToOwner(catalogPath(ready), root);
  await rename(catalogPath(ready), catalogPath(root));
  await syncFolder(root);
  await clearUp(root);
}

/** Completes or drops what a killed repair has left. */
export async function finishSwap(root: string, report: Report): Promise<void> {
  if (existsSync(catalogPath(root)) || !existsSync(catalogPath(readyFolder(root)))) return clearUp(root);
  await install(root);
  report.onOutcome("rebuilt", "the catalog that an interrupted repair had made is now in place");
}
