import { basename } from "node:path";
import type { Command } from "./command.js";
import { FOLDER_FLAGS } from "./folder-flags.js";

export const backup: Command = {
  summary: "copy a data folder into an empty folder, with or without a running server",
  operands: ["TARGET"],
  flags: FOLDER_FLAGS,

  async run(flags, { operands: [target = ""] }) {
    const { backUpFolder } = await import("../../drivers/fs/maintenance/backup.js");
    const { rootKeyPath } = await import("../server/root-key.js");
    const { localFolder, progressPrinter, sizeText } = await import("./local-folder.js");

    const root = await localFolder("backup", flags);
    const { files, bytes } = await backUpFolder(root, target, {
      extraFiles: [basename(rootKeyPath(root))],
      onProgress: progressPrinter(),
      onDamage: (description) => console.log(`damaged: ${description}`),
    });
    console.log(`The backup in ${target} is complete: the catalog and ${files} files (${sizeText(bytes)}).`);
  },
};
