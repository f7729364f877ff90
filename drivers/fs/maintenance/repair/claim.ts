import { existsSync } from "node:fs";
import { lockPath } from "../../../../workers/catalog/marks.js";
import { readTraces } from "../../../../workers/catalog/standing.js";
import { giveToOwner } from "../../../../workers/disk.js";
import { claimFolder, FolderInUse } from "../../folder.js";
import { findAbsence } from "../examination.js";
import { type Diagnosis, findUnfitness } from "./diagnosis.js";

/** Runs `work` with the folder's lock, so that no server starts meanwhile, or else beside the server that has it. */
export async function withFolder<Result>(root: string, work: (isServed: boolean) => Promise<Result>): Promise<Result> {
  // Throws for what is no data folder, before anything is made in it.
  findAbsence(root, readTraces(root));
  const hadLock = existsSync(lockPath(root));
  const unlock = await claimFolder(root).catch((error: unknown) => {
    if (!(error instanceof FolderInUse)) throw error;
  });
  try {
    if (!hadLock) giveToOwner(lockPath(root), root);
    return await work(!unlock);
  } finally {
    unlock?.();
  }
}

/** Beside a server: throws if the catalog's file would have to be replaced. */
export function requireFitInPlace(found: Diagnosis): void {
  const unfitness = findUnfitness(found);
  if (unfitness) throw new Error(`Stop the server first; nothing was changed. ${unfitness}`);
}
