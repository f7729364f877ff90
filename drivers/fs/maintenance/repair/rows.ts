/** Replaces damaged rows with those of a backup. */
import { findTrueRow, keepsIndexedValues } from "../../../../workers/care/cures.js";
import { nameOf, subjectOf } from "../../../../workers/catalog/damage.js";
import { FORMAT_VERSION, formatOf } from "../../../../workers/catalog/format.js";
import type { VersionRow } from "../../../../workers/catalog/rows.js";
import { damagedRows } from "../../../../workers/catalog/scan.js";
import {
  findRow,
  isIntact,
  keepsIdentity,
  SEALED_TABLES,
  type Sealed,
  type SealedTable,
  valuesOf,
} from "../../../../workers/catalog/seals.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import { NAMED_TABLES } from "../check.js";
import { type Backup, firstAnswer } from "./backups.js";
import type { Report } from "./report.js";
import { correctCounter } from "./tallies.js";
import type { Writer } from "./writer.js";

export interface Replacement {
  row: Sealed;
  outcome: "mended" | "older";
  from: string;
}

export const isVersion = (table: SealedTable): boolean => table === "objects" || table === "history";

/** A version moves between two tables, and keeps its seal. */
export const homesOf = (table: SealedTable): SealedTable[] => (isVersion(table) ? ["objects", "history"] : [table]);

export const nameOfRow = (sql: Database, table: SealedTable, row: object): string => nameOf(subjectOf(sql, table, row));

/** The same version, bucket, upload, part or record, as `sql` has it. */
export function findTwin(sql: Database, table: SealedTable, row: object): Sealed | undefined {
  const twins = homesOf(table).flatMap((each) => findRow<VersionRow>(sql, each, row) ?? []);
  return twins.find((twin) => !isVersion(table) || twin.seq === (row as VersionRow).seq);
}

/** Reads the whole table, which finds a row whose name is what is damaged. */
function findBySeal({ sql, root }: Backup, table: SealedTable, damaged: Sealed): Sealed | undefined {
  if (keepsIdentity(table, damaged) || typeof damaged.seal !== "number") return undefined;
  if (formatOf(sql, root) < FORMAT_VERSION) return undefined;
  return homesOf(table)
    .flatMap((each) => sql.all<Sealed>(`SELECT * FROM ${each} WHERE seal = ?`, damaged.seal ?? null))
    .find((row) => isIntact(table, row));
}

/** An earlier state of the same thing. An earlier body is no replacement for one that is still there. */
function findOlder({ sql }: Backup, table: SealedTable, damaged: Sealed): Sealed | undefined {
  const twin = findTwin(sql, table, damaged);
  if (!twin || !isIntact(table, twin)) return undefined;
  const { identity, primaryKey }: Record<"identity" | "primaryKey", string[]> = SEALED_TABLES[table];
  const agree = (columns: string[]): boolean => `${valuesOf(twin, columns)}` === `${valuesOf(damaged, columns)}`;
  if (keepsIdentity(table, damaged)) return agree(identity) ? twin : undefined;
  // The key itself may be the damaged part, and now be another row's. Some other mark has to agree.
  const marks = [...identity, "modified", "created", "initiated"].filter((column) => column in twin);
  const telling = marks.filter((column) => !primaryKey.includes(column) && !["versioned", "vid"].includes(column));
  return telling.filter((column) => agree([column])).length >= 2 ? twin : undefined;
}

export function findReplacement(backups: Backup[], table: SealedTable, damaged: Sealed): Replacement | undefined {
  const exact = firstAnswer(
    backups,
    (backup) => findTrueRow(backup.sql, table, damaged) ?? findBySeal(backup, table, damaged),
  );
  const found = exact ?? firstAnswer(backups, (backup) => findOlder(backup, table, damaged));
  return found && { row: found.answer, from: found.from, outcome: exact ? "mended" : "older" };
}

/** One that has lost its name, or the way to its body, can be neither read nor deleted for what it is. */
export const isWorthKeeping = (table: SealedTable, row: Sealed): boolean =>
  keepsIdentity(table, row) || ["buckets", "uploads", "records"].includes(table);

function fitsInPlace(table: SealedTable, sound: Sealed, damaged: Sealed): boolean {
  const { primaryKey } = SEALED_TABLES[table];
  return keepsIndexedValues(sound, damaged) && `${valuesOf(sound, primaryKey)}` === `${valuesOf(damaged, primaryKey)}`;
}

/** Mends what can be mended in place. Gives the number of rows that only a rebuild can put right. */
export function mendRows(writer: Writer, backups: Backup[], report: Report): number {
  const { reader, sql } = writer;
  correctCounter(writer, report);
  let misplaced = 0;
  for (const table of writer.isSealed ? NAMED_TABLES : []) {
    for (const damaged of damagedRows(reader, table)) {
      const found = findReplacement(backups, table, damaged);
      if (!found || !fitsInPlace(table, found.row, damaged)) {
        misplaced += Number(found !== undefined || !isWorthKeeping(table, damaged));
        continue;
      }
      const subject = subjectOf(reader, table, found.row);
      writer.cure({ row: { table, sound: found.row, seen: damaged.seal } }, subject);
      const now = findRow<Sealed>(sql, table, found.row);
      if (now && isIntact(table, now)) report.onOutcome(found.outcome, `${nameOf(subject)}: from ${found.from}`);
      else if (now) misplaced++;
    }
  }
  return misplaced;
}
