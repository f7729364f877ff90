import type { CheckOptions, CheckTotals } from "../../drivers/fs/maintenance/check.js";
import type { Outcome, Report } from "../../drivers/fs/maintenance/repair/report.js";
import { type Command, UsageError } from "./command.js";
import { FOLDER_FLAGS } from "./folder-flags.js";

/** Prints each outcome, and counts them. */
async function createPrinter(): Promise<Omit<CheckOptions, "reclaim"> & Report & { counts: Map<Outcome, number> }> {
  const { progressPrinter, sizeText } = await import("./local-folder.js");
  const counts = new Map<Outcome, number>();
  return {
    counts,
    onProgress: progressPrinter(),
    onDamage: (description) => console.log(`damaged: ${description}`),
    onStray: ({ path, size }, removed) => console.log(`${removed ? "removed" : "stray"}: ${path} (${sizeText(size)})`),
    onOutcome(outcome, description) {
      counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
      console.log(`${outcome}: ${description}`);
    },
  };
}

async function conclude(totals: CheckTotals, advice: string): Promise<void> {
  const { sizeText } = await import("./local-folder.js");
  const { contents, bytes, faults, strays, reclaimed, keptBecause } = totals;
  if (keptBecause) console.log(`Strays that look like bodies are kept: ${keptBecause}.`);
  const damage = faults === 0 ? "no damage" : `${faults} damaged`;
  const strayCount = strays === 0 ? "no strays" : `${strays} stray, ${reclaimed} removed`;
  console.log(`Checked ${contents} versions and parts (${sizeText(bytes)}): ${damage}, ${strayCount}.`);
  if (faults === 0) return;
  throw new Error(`The data folder is damaged.${strays > 0 ? " Strays stay while it is." : ""} ${advice}`);
}

async function verify(root: string, reclaim: boolean): Promise<void> {
  const { checkFolder } = await import("../../drivers/fs/maintenance/check.js");
  const totals = await checkFolder(root, { ...(await createPrinter()), reclaim });
  await conclude(totals, "cistern check --repair-from BACKUP mends what a backup holds.");
}

async function repair(root: string, from: string, reclaim: boolean): Promise<void> {
  const { repairFolder } = await import("../../drivers/fs/maintenance/repair/repair.js");
  const printer = await createPrinter();
  const totals = await repairFolder(root, from, { ...printer, reclaim });
  const older = printer.counts.get("older");
  if (older) console.log(`Review the ${older} marked "older": each may undo a delete, an ACL, a hold or a revocation.`);
  if (printer.counts.has("lost")) console.log('Not everything came back: see the lines marked "lost".');
  await conclude(
    totals,
    totals.needsStop
      ? "The backup holds more of it: stop the server, and run this again."
      : "No backup holds the rest. Overwrite or delete damaged objects; for the catalog, see cistern check --accept.",
  );
}

async function accept(root: string): Promise<void> {
  const { acceptCatalog } = await import("../../drivers/fs/maintenance/repair/accept.js");
  await acceptCatalog(root, await createPrinter());
  console.log("The catalog now counts as it is. cistern check names what is still damaged.");
}

export const check: Command = {
  summary: "verify a data folder's bytes and metadata, or repair them, with or without a running server",
  flags: {
    ...FOLDER_FLAGS,
    reclaim: { help: "remove stray files, if nothing is damaged" },
    "repair-from": { value: "BACKUP", help: "mend what is damaged from a backup, or a folder of them" },
    accept: { help: "go on with the catalog as it is, and without what it has lost" },
  },

  async run(flags, { switches }) {
    const from = flags["repair-from"];
    const reclaim = switches.has("reclaim");
    if (from === "") throw new UsageError("--repair-from needs the folder of a backup");
    if (switches.has("accept") && (reclaim || from)) {
      throw new UsageError("--accept goes with neither --reclaim nor --repair-from");
    }
    const { localFolder } = await import("./local-folder.js");
    const root = await localFolder("check", flags);
    if (switches.has("accept")) return accept(root);
    return from === undefined ? verify(root, reclaim) : repair(root, from, reclaim);
  },
};
