/** Backups of a data folder, whether or not a server is running on it. Each is a data folder itself. */
import { resolve } from "node:path";
import { backupsSince } from "./earlier.js";
import { fillTarget } from "./fill.js";
import type { BackupOptions, BackupResult } from "./options.js";
import { withOrigin } from "./origin.js";
import { addToSeries } from "./series.js";
import { liesIn } from "./target.js";

/** Gives `target` the state that `root` has now. Unchanged bodies are hard links to those in `since`. */
export function backUpFolder(
  root: string,
  { target, since }: { target: string; since?: string },
  options: BackupOptions,
): Promise<BackupResult> {
  return withOrigin(root, async (origin) => {
    const earlier = since === undefined ? [] : await backupsSince(origin, since);
    const places = { root, target: resolve(target), earlier, leaving: [] };
    for (const backup of earlier) {
      if (await liesIn(places.target, backup)) throw new Error(`The target ${target} lies inside ${backup}.`);
    }
    return fillTarget(origin, places, options);
  });
}

/** Makes a dated backup in `folder` since the newest there, and keeps `keep` of them. */
export function backUpDated(
  root: string,
  { folder, keep }: { folder: string; keep: number },
  options: BackupOptions,
): Promise<BackupResult> {
  return withOrigin(root, (origin) => addToSeries(origin, { folder: resolve(folder), keep }, options));
}
