import type { Command } from "./command.js";
import { FOLDER_FLAGS } from "./folder-flags.js";

export const check: Command = {
  summary: "verify a data folder's bytes and metadata, with or without a running server",
  flags: {
    ...FOLDER_FLAGS,
    reclaim: { help: "remove stray files, if nothing is damaged" },
  },

  async run(flags, { switches }) {
    const { checkFolder } = await import("../../drivers/fs/maintenance/check.js");
    const { localFolder, progressPrinter, sizeText } = await import("./local-folder.js");

    const { contents, bytes, faults, strays, reclaimed } = await checkFolder(await localFolder("check", flags), {
      reclaim: switches.has("reclaim"),
      onProgress: progressPrinter(),
      onDamage: (description) => console.log(`damaged: ${description}`),
      onStray: ({ path, size }, removed) =>
        console.log(`${removed ? "removed" : "stray"}: ${path} (${sizeText(size)})`),
    });
    const damage = faults === 0 ? "no damage" : `${faults} damaged`;
    const strayCount = strays === 0 ? "no strays" : `${strays} stray, ${reclaimed} removed`;
    console.log(`Checked ${contents} versions and parts (${sizeText(bytes)}): ${damage}, ${strayCount}.`);
    if (faults > 0) throw new Error(`The data folder is damaged.${strays > 0 ? " Strays stay while it is." : ""}`);
  },
};
