import { basename } from "node:path";
import type { BackupResult } from "../../drivers/fs/maintenance/backup/options.js";
import type { Flags } from "../config/sources.js";
import { type Command, UsageError } from "./command.js";
import { FOLDER_FLAGS } from "./folder-flags.js";

function parseKeep({ keep, since }: Flags): number | undefined {
  if (keep === undefined) return undefined;
  if (since !== undefined) throw new UsageError("--keep links to the newest backup by itself, and takes no --since");
  if (!/^\d{1,9}$/.test(keep) || Number(keep) < 1) {
    throw new UsageError(`--keep takes a whole number from 1 up, not "${keep}"`);
  }
  return Number(keep);
}

function damageText({ damaged, lost, isBroken }: BackupResult, folder: string): string {
  if (isBroken) {
    return `The catalog is damaged. ${folder} has it and the files as they are, and cannot be served before: cistern check --data ${folder} --repair-from BACKUP`;
  }
  const state = lost === 0 ? "has all of it intact" : `can be used, and has everything intact but ${lost} of them`;
  return `The store has damage in ${damaged} ${damaged === 1 ? "place" : "places"}. The backup in ${folder} ${state}.`;
}

export const backup: Command = {
  summary: "copy and verify a data folder, with or without a running server",
  operands: ["TARGET"],
  flags: {
    ...FOLDER_FLAGS,
    since: { value: "PREVIOUS", help: "share unchanged files with an earlier backup" },
    keep: { value: "N", help: "make a dated backup in TARGET since the newest there, and keep N" },
  },

  async run(flags, { operands: [target = ""] }) {
    const keep = parseKeep(flags);
    if (target === "" || flags.since === "") throw new UsageError("A folder's name is empty");
    const { backUpDated, backUpFolder } = await import("../../drivers/fs/maintenance/backup/index.js");
    const { rootKeyPath } = await import("../server/root-key.js");
    const { localFolder, progressPrinter, sizeText } = await import("./local-folder.js");

    const root = await localFolder("backup", flags);
    const options = {
      extraFiles: [basename(rootKeyPath(root))],
      onProgress: progressPrinter(),
      onDamage: (description: string) => console.log(`damaged: ${description}`),
      onNotice: (line: string) => console.log(line),
    };
    const result = await (keep === undefined
      ? backUpFolder(root, { target, since: flags.since }, options)
      : backUpDated(root, { folder: target, keep }, options));
    const { files, bytes, linked, reverified } = result;
    const folder = keep === undefined ? target : result.folder;
    if (result.damaged > 0) throw new Error(damageText(result, folder));
    console.log(`The backup in ${folder} is complete: the catalog and ${files} files (${sizeText(bytes)}).`);
    if (linked > 0) console.log(`${linked} files are linked, and ${reverified} of those were verified again.`);
  },
};
