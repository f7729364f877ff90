/** Makes one backup. */
import { existsSync } from "node:fs";
import { rename } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../../../../src/base/errors.js";
import { findCounter } from "../../../../workers/catalog/counter.js";
import { describe, lostCommitsFinding, type Wound } from "../../../../workers/catalog/damage.js";
import { catalogPath, FORMAT_VERSION, fileSize, formatOf } from "../../../../workers/catalog/format.js";
import { writeMark } from "../../../../workers/catalog/marks.js";
import { wholeOr0 } from "../../../../workers/catalog/rows.js";
import { soundCounter } from "../../../../workers/catalog/standing.js";
import { brokenCatalog } from "../../../../workers/catalog/structure.js";
import { removeFile } from "../../../../workers/disk.js";
import { Database, isCorruption } from "../../../../workers/sqlite/database.js";
import { placeBodies, sweepBodies } from "./bodies.js";
import { copyAsItIs, syncFile } from "./body-files.js";
import { copyCatalog, settleCopy } from "./catalog-copy.js";
import { Losses } from "./losses.js";
import type { BackupOptions, BackupResult } from "./options.js";
import type { Origin } from "./origin.js";
import type { Places } from "./placer.js";
import { writeRecord } from "./record.js";
import { rescueBodies } from "./rescue.js";
import { claimTarget, markComplete } from "./target.js";

export interface Filled extends BackupResult {
  /** What the backup lacks intact. Undefined if that is too much, or not known. */
  wounds: Wound[] | undefined;
}

interface Run {
  origin: Origin;
  places: Places;
  options: BackupOptions;
  isResumed: boolean;
  began: number;
}

async function saveVerified(sql: Database, { origin, places, options, isResumed, began }: Run): Promise<Filled> {
  const { target } = places;
  const losses = new Losses(sql, options.onDamage);
  if (origin.lostCommits > 0) losses.tellUnknown(describe(lostCommitsFinding(origin.lostCommits, 0)));
  if (isResumed) await sweepBodies(sql, target);
  const { totals, nextShare } = await placeBodies({ ...places, sql, losses }, options);
  options.onProgress({ step: "Checking rows and small objects" });
  await losses.verifyCatalog();
  if (formatOf(sql, target) === FORMAT_VERSION) writeMark(target, soundCounter(sql, origin.root));
  const { damaged, lost, wounds, damagedFiles } = losses;
  const last = wholeOr0(findCounter(sql)?.last);
  await writeRecord(target, { began, ended: Date.now(), last, nextShare, damagedFiles });
  return { ...totals, folder: target, damaged, lost, wounds, isBroken: false };
}

async function saveUnverified(fault: string, { origin, places, options }: Run): Promise<Filled> {
  options.onDamage(brokenCatalog(origin.root, fault).message);
  const totals = await rescueBodies(places, options);
  if (origin.mark) writeMark(places.target, origin.mark);
  return { ...totals, folder: places.target, damaged: 1, lost: 1, wounds: undefined, isBroken: true };
}

async function save(sql: Database, run: Run): Promise<Filled> {
  try {
    const fault = settleCopy(sql, run.places.target);
    return await (fault ? saveUnverified(fault, run) : saveVerified(sql, run));
  } catch (error) {
    // SQLite finds some damage only when it reads the row.
    if (isCorruption(error)) return saveUnverified(messageOf(error), run);
    throw error;
  }
}

async function fill(run: Run): Promise<Filled> {
  const { origin, options } = run;
  const { root, target } = run.places;
  const draft = `${catalogPath(target)}.partial`;
  await copyCatalog(origin, draft, options);
  options.onProgress({ step: "Checking the catalog" });
  const sql = new Database(draft);
  const filled = await save(sql, run).finally(() => sql.close());
  for (const name of options.extraFiles) {
    await removeFile(join(target, name));
    if (existsSync(join(root, name))) await copyAsItIs(join(root, name), join(target, name));
  }
  await syncFile(draft);
  await rename(draft, catalogPath(target));
  await markComplete(target);
  return { ...filled, bytes: filled.bytes + fileSize(catalogPath(target)) };
}

/** Damage in the store does not fail it: the result tells of that. */
export async function fillTarget(origin: Origin, places: Places, options: BackupOptions): Promise<Filled> {
  const began = Date.now();
  const { isResumed, unlock } = await claimTarget(origin, places.target);
  try {
    if (isResumed) options.onProgress({ step: "Resuming an interrupted backup" });
    return await fill({ origin, places, options, isResumed, began });
  } catch (cause) {
    throw new Error(`The backup in ${places.target} is incomplete; the same command resumes it. ${messageOf(cause)}`, {
      cause,
    });
  } finally {
    unlock();
  }
}
