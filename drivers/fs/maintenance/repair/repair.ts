import { resolve } from "node:path";
import type { Finding } from "../../../../workers/catalog/damage.js";
import { recordDamage } from "../../../../workers/commit/care.js";
import { type CheckOptions, type CheckTotals, checkFolder, type Mender } from "../check.js";
import { type Backup, openBackups } from "./backups.js";
import { BodyMender } from "./bodies.js";
import { requireFitInPlace, withFolder } from "./claim.js";
import { type Diagnosis, diagnose, findUnfitness } from "./diagnosis.js";
import { holdsLostCommits, rebuildCatalog } from "./rebuild.js";
import type { Report } from "./report.js";
import { mendRows } from "./rows.js";
import { finishSwap } from "./swap.js";
import { correctTallies } from "./tallies.js";
import { type Writer, withWriter } from "./writer.js";

export type RepairOptions = Omit<CheckOptions, "mender"> & Report;

export interface RepairTotals extends CheckTotals {
  /** Some of what stays damaged can be repaired once the server is stopped. */
  needsStop: boolean;
}

function menderFor(writer: Writer, backups: Backup[], report: Report): Mender {
  const bodies = new BodyMender(writer, backups);
  const started = Date.now();
  let hasDamagedRows = false;
  return {
    mendBody: (content) => bodies.mend(content),
    onMended: ({ name }, from) => report.onOutcome("mended", `${name}: from ${from}`),
    onFinding(finding: Finding) {
      hasDamagedRows ||= finding.wound !== undefined;
      writer.change((_, ledger) => ledger && recordDamage(ledger, finding));
    },
    settle() {
      correctTallies(writer, report, { mayDrop: !hasDamagedRows });
      writer.change((sql, ledger) => ledger && sql.run("DELETE FROM damage WHERE seen < ? AND kind != 'log'", started));
    },
  };
}

/** The new catalog may name bodies that are gone, so this comes before the bodies are mended. */
async function mendCatalog(found: Diagnosis, backups: Backup[], report: Report): Promise<void> {
  if (findUnfitness(found) || backups.some((backup) => holdsLostCommits(backup, found))) {
    return rebuildCatalog(found, backups, report);
  }
  const misplaced = await withWriter(found.root, (writer) => {
    if (found.lostCommits > 0) writer.listLoss(found.lostCommits);
    return mendRows(writer, backups, report);
  });
  if (misplaced > 0) await rebuildCatalog(diagnose(found.root), backups, report);
}

/** Gives whether anything is left that takes a stop. */
async function mendServedCatalog(found: Diagnosis, backups: Backup[], report: Report): Promise<boolean> {
  requireFitInPlace(found);
  const misplaced = await withWriter(found.root, (writer) => mendRows(writer, backups, report));
  return misplaced > 0 || backups.some((backup) => holdsLostCommits(backup, found));
}

/** Mends what the backups in `from` hold intact, and checks the folder on the way. A second run finishes a killed one. */
export function repairFolder(folder: string, from: string, options: RepairOptions): Promise<RepairTotals> {
  const root = resolve(folder);
  return withFolder(root, async (isServed) => {
    if (!isServed) await finishSwap(root, options);
    options.onProgress({ step: "Examining the catalog" });
    const found = diagnose(root);
    const backups = openBackups(resolve(from), found, options);
    try {
      const needsStop = isServed && (await mendServedCatalog(found, backups, options));
      if (!isServed) await mendCatalog(found, backups, options);
      const check = (writer: Writer) => checkFolder(root, { ...options, mender: menderFor(writer, backups, options) });
      return { ...(await withWriter(root, check)), needsStop };
    } finally {
      for (const { sql } of backups) sql.close();
    }
  });
}
