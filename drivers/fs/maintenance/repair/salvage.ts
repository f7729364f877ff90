/** Copies into a draft what a damaged catalog still holds. */
import type { Counter } from "../../../../workers/catalog/counter.js";
import { placeOf } from "../../../../workers/catalog/scan.js";
import { isIntact, keepsIdentity, type Sealed, type SealedTable } from "../../../../workers/catalog/seals.js";
import { packSums, Summer } from "../../../../workers/catalog/sums.js";
import { GAP } from "../salvage/tree.js";
import type { Row, Wreck } from "../salvage/wreck.js";
import type { Backup } from "./backups.js";
import type { Draft } from "./draft.js";
import type { Gaps } from "./gaps.js";
import { findReplacement, isWorthKeeping, type Replacement } from "./rows.js";

/** A damaged row beyond these counts as unreadable. */
const MAX_CASUALTIES = 1000;
const JSON_COLUMNS = ["settings", "detail", "value", "checksum"];

/** A damaged row. It goes in after the intact ones, so that it cannot take the place of one. */
export interface Casualty {
  table: SealedTable;
  row: Sealed;
  replacement: Replacement | undefined;
}

export function parses(row: object): boolean {
  try {
    for (const column of JSON_COLUMNS) JSON.parse(Reflect.get(row, column) ?? "null");
    return true;
  } catch {
    return false;
  }
}

export function salvageCounter(wreck: Wreck): Partial<Counter> | undefined {
  for (const row of wreck.rows("counter")) {
    if (row === GAP || typeof row.last !== "number") continue;
    if (wreck.hasFormat1) return { last: row.last };
    if (isIntact("counter", row)) return row;
  }
  return undefined;
}

/** Sums are mixed with the ID, so they tell which of two rows under one ID is the true one. */
function provesItsId({ id, data, sums }: Row): boolean {
  if (!Buffer.isBuffer(data) || !Buffer.isBuffer(sums) || data.length === 0) return false;
  return packSums(new Summer().update(data).finish(), Number(id)).equals(sums);
}

export class Salvage {
  rows = 0;
  readonly casualties: Casualty[] = [];

  constructor(
    private readonly wreck: Wreck,
    private readonly draft: Draft,
    private readonly gaps: Gaps,
    private readonly backups: Backup[],
  ) {}

  copySealed(table: SealedTable): void {
    let last: Row | undefined;
    let isInGap = false;
    const endGap = (next: Row | undefined): void => {
      if (isInGap) this.gaps.add(table, { after: last && placeOf(table, last), before: next && placeOf(table, next) });
      [last, isInGap] = [next, false];
    };
    for (const row of this.wreck.rows(table)) {
      if (row !== GAP && this.copyIntact(table, row)) endGap(row);
      else if (row === GAP || !this.noteDamaged(table, row)) isInGap = true;
    }
    endGap(undefined);
  }

  /** Their bytes are checked later, with the versions that own them. References are counted anew. */
  copyBlobs(): void {
    for (const row of this.wreck.rows("blobs")) {
      if (row === GAP) continue;
      this.draft.addPlain("blobs", { ...row, refs: 1 }, provesItsId(row) ? "REPLACE" : "IGNORE");
    }
  }

  copyPlain(table: string): void {
    for (const row of this.wreck.rows(table)) if (row !== GAP) this.draft.addPlain(table, row);
  }

  private copyIntact(table: SealedTable, row: Row): boolean {
    const { hasFormat1 } = this.wreck;
    if (hasFormat1 ? !parses(row) : !isIntact(table, row)) return false;
    const isAdded = this.draft.add(table, hasFormat1 ? { ...row, seal: undefined } : row);
    this.rows += Number(isAdded);
    return isAdded;
  }

  /** True if it is known which row this was. */
  private noteDamaged(table: SealedTable, row: Row): boolean {
    if (this.wreck.hasFormat1 || isIntact(table, row) || this.casualties.length === MAX_CASUALTIES) return false;
    const replacement = findReplacement(this.backups, table, row);
    if (replacement || isWorthKeeping(table, row) || typeof row.key === "string") {
      this.casualties.push({ table, row, replacement });
    }
    return replacement !== undefined || keepsIdentity(table, row);
  }
}
