import type { Command } from "./command.js";
import { FOLDER_FLAGS } from "./folder-flags.js";

export const damage: Command = {
  summary: "list the damage that reads and the scrub have found, and the scrub's last pass",
  flags: FOLDER_FLAGS,

  async run(flags) {
    const { readDamage } = await import("../../drivers/fs/maintenance/known-damage.js");
    const { localFolder, sizeText } = await import("./local-folder.js");

    const timeOf = (time: number): string => new Date(time).toISOString();
    let count = 0;
    const { last, pass } = readDamage(await localFolder("damage", flags), (description, found) => {
      count++;
      console.log(`damaged: ${description} (found ${timeOf(found)})`);
    });
    console.log(
      last ? `The scrub's last full pass ended at ${timeOf(last.ended)}.` : "The scrub has made no full pass yet.",
    );
    if (pass) console.log(`A pass began at ${timeOf(pass.started)}, and has read ${sizeText(pass.bytes)}.`);
    if (count > 0) throw new Error(`${count} damaged. cistern check --repair-from BACKUP mends what a backup holds.`);
    console.log("No damage is known.");
  },
};
