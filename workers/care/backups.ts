import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { catalogPath } from "../catalog/format.js";
import { suspicionPath } from "../catalog/structure.js";

/** A backup's folder has this file until all else is synced. */
export const incompleteMark = (root: string): string => join(root, "backup-incomplete");

const isBackup = (folder: string): boolean => existsSync(catalogPath(folder)) && !existsSync(incompleteMark(folder));

/** The folder itself if it is a backup, or else the backups in it with a sound catalog. Dated names come newest first. */
export function backupsIn(folder: string): string[] {
  if (isBackup(folder)) return [folder];
  return readdirSync(folder)
    .sort()
    .reverse()
    .map((name) => join(folder, name))
    .filter((backup) => isBackup(backup) && !existsSync(suspicionPath(backup)));
}
