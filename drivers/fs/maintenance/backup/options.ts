import type { Progress } from "../source.js";

export interface BackupOptions {
  /** Files at the top of the data folder to take along, if they exist. */
  extraFiles: string[];
  onProgress(progress: Progress): void;
  /** Something is wrong in the store. */
  onDamage(description: string): void;
  /** Something has happened to an earlier backup. */
  onNotice(line: string): void;
}

export interface FileTotals {
  files: number;
  bytes: number;
  /** How many of the files are hard links to the previous backup's. */
  linked: number;
  /** How many of those were read. */
  reverified: number;
}

export interface BackupResult extends FileTotals {
  folder: string;
  /** The number of findings in the store. */
  damaged: number;
  /** How many of them are damaged in the backup too. */
  lost: number;
  /** The catalog's structure is damaged, so that the backup needs a repair before it can be served. */
  isBroken: boolean;
}
