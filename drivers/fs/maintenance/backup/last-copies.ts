/** Finds the earlier backups that hold intact what the store and the newest backup do not. */
import { findTrueRow } from "../../../../workers/care/cures.js";
import { type Claim, Fault, type Wound } from "../../../../workers/catalog/damage.js";
import { READ_BUFFER_BYTES } from "../../../../workers/catalog/file-reader.js";
import { piecesOf } from "../../../../workers/catalog/pieces.js";
import { findRow, isIntact, type Sealed, type SealedTable } from "../../../../workers/catalog/seals.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import { findFault } from "./body-files.js";
import { askBackup } from "./earlier.js";

type Question = (sql: Database, backup: string) => boolean | Promise<boolean>;

/** By the MD5, as a repair judges it. */
async function holdsBody(sql: Database, backup: string, claim: Claim): Promise<boolean> {
  const buffer = Buffer.allocUnsafe(READ_BUFFER_BYTES);
  try {
    const pieces = piecesOf(sql, claim);
    for (const piece of pieces ?? []) if (await findFault(backup, { ...piece, sums: null }, buffer)) return false;
    return pieces !== undefined;
  } catch (error) {
    if (error instanceof Fault) return false;
    throw error;
  }
}

/** A row whose name is damaged cannot be looked up. If any backup has it, the last one without the damage does. */
function predatesDamage(sql: Database, table: SealedTable, damaged: Sealed): boolean {
  const tables: SealedTable[] = table === "objects" || table === "history" ? ["objects", "history"] : [table];
  return tables.every((each) => {
    const row = findRow<Sealed>(sql, each, damaged);
    return !row || isIntact(each, row);
  });
}

/** The best first. */
function questionsFor(wound: Wound): Question[] {
  if ("blob" in wound) return [(sql, backup) => holdsBody(sql, backup, wound)];
  const { table, row } = wound;
  return [(sql) => findTrueRow(sql, table, row) !== undefined, (sql) => predatesDamage(sql, table, row)];
}

async function newestWith(wound: Wound, backups: string[]): Promise<string | undefined> {
  for (const question of questionsFor(wound)) {
    for (const backup of backups) if (await askBackup(backup, (sql) => question(sql, backup))) return backup;
  }
  return undefined;
}

/** `backups` come newest first. */
export async function findLastCopies(wounds: Wound[], backups: string[]): Promise<Set<string>> {
  const needed = new Set<string>();
  for (const wound of wounds) {
    const backup = await newestWith(wound, backups);
    if (backup !== undefined) needed.add(backup);
  }
  return needed;
}
