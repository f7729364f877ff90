import { writeFile } from "node:fs/promises";
import { blobPath } from "../../../../workers/catalog/format.js";
import { suspicionPath } from "../../../../workers/catalog/structure.js";
import { removeFile } from "../../../../workers/disk.js";
import { copyIfReadable, filesIn, isSameFile, statOf, tryLink } from "./body-files.js";
import type { BackupOptions, FileTotals } from "./options.js";
import type { Places } from "./placer.js";

/** Otherwise each night with a broken catalog would take the room of a whole store. */
function linkLikeness(saved: string, live: string, to: string): boolean {
  const [stats, liveStats] = [statOf(saved), statOf(live)];
  return stats !== undefined && stats.size === liveStats?.size && !isSameFile(stats, liveStats) && tryLink(saved, to);
}

/** A broken catalog can neither list nor verify the bodies, so every file is saved as it is, for a repair to sort out. */
export async function rescueBodies({ root, target, earlier }: Places, options: BackupOptions): Promise<FileTotals> {
  const totals: FileTotals = { files: 0, bytes: 0, linked: 0, reverified: 0 };
  options.onProgress({ step: "Copying files" });
  for await (const file of filesIn(root)) {
    const [from, to] = [blobPath(root, file), blobPath(target, file)];
    await removeFile(to);
    const isLinked = earlier[0] !== undefined && linkLikeness(blobPath(earlier[0], file), from, to);
    if (isLinked || (await copyIfReadable(from, to))) {
      totals.linked += Number(isLinked);
      totals.files++;
      totals.bytes += Number(statOf(to)?.size);
    } else options.onDamage(`${from} cannot be read`);
  }
  await writeFile(suspicionPath(target), "");
  return totals;
}
