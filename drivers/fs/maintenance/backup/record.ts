/** What a finished backup notes for the next one. Without it a backup is as good, but is trusted less. */
import { existsSync, readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { witnessPath } from "../../../../workers/catalog/marks.js";
import { syncFile } from "./body-files.js";

const recordSchema = z.object({
  began: z.number(),
  ended: z.number(),
  /** The catalog's highest ID, which shows whether a server has stored something in the backup since. */
  last: z.number(),
  /** Where the share of files begins that the next backup verifies, from 0 to 1. */
  nextShare: z.number().min(0).max(1),
  /** Files that were damaged in the store, which the next backup reads again. Null if there were too many to list. */
  damagedFiles: z.array(z.string()).nullable(),
});

export type BackupRecord = z.infer<typeof recordSchema>;

export const recordPath = (root: string): string => join(root, "backup.json");

/** A server of format 1 leaves only its ballast. */
export const hasBeenServed = (root: string): boolean => [witnessPath(root), join(root, "ballast")].some(existsSync);

/** One that is damaged counts as none. */
export function readRecord(root: string): BackupRecord | undefined {
  try {
    return recordSchema.parse(JSON.parse(readFileSync(recordPath(root), "utf8")));
  } catch {
    return undefined;
  }
}

export async function writeRecord(root: string, record: BackupRecord): Promise<void> {
  await writeFile(recordPath(root), `${JSON.stringify(record)}\n`, { mode: 0o600 });
  await syncFile(recordPath(root));
}
