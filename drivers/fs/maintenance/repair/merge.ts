/** Completes a draft from a backup. */
import { findBlob } from "../../../../workers/catalog/pieces.js";
import { type PartRow, parseLeniently, type VersionRow } from "../../../../workers/catalog/rows.js";
import { intactRows, isAfter, placeOf } from "../../../../workers/catalog/scan.js";
import { findRow, isIntact, type Sealed, type SealedTable, sealOf } from "../../../../workers/catalog/seals.js";
import { findCurrent } from "../../../../workers/catalog/versions.js";
import { claimOfOwner, type Owner } from "../contents.js";
import { type Backup, firstAnswer } from "./backups.js";
import { findLayout } from "./bodies.js";
import type { Draft } from "./draft.js";
import type { Gap } from "./gaps.js";
import { findTwin, isVersion } from "./rows.js";

/** The column that tells when a row was made, by the counter. Children come before their parents. */
const BIRTHS = { objects: "seq", history: "seq", parts: "blob", uploads: "id", buckets: "id", records: "" } as const;

export class Merge {
  constructor(
    private readonly draft: Draft,
    private readonly backup: Backup,
    private readonly tell: (table: SealedTable, row: Sealed, what: string) => void,
  ) {}

  /** Gives the number of rows that it has brought. */
  fill(table: SealedTable, gap: Gap): number {
    let brought = 0;
    for (const row of this.rowsIn(table, gap)) brought += Number(this.bring(table, row));
    if (table !== "history") return brought;
    // What was current in the backup may have become an old version since.
    const [after, before] = [gap.after?.slice(0, 2), gap.before?.slice(0, 2)];
    const bringIfVersioned = (row: VersionRow | undefined): void => {
      if (row && isIntact("objects", row) && this.keepsVersions(row.bucket)) brought += Number(this.bring(table, row));
    };
    for (const row of this.rowsIn("objects", { after, before })) bringIfVersioned(row as VersionRow);
    for (const [bucket, key] of [after, before].filter((bound) => bound !== undefined)) {
      bringIfVersioned(findCurrent(this.backup.sql, Number(bucket), Buffer.from(String(key), "hex").toString()));
    }
    return brought;
  }

  add(table: SealedTable, row: Sealed): boolean {
    if (!this.hasParent(table, row)) return false;
    return isVersion(table) ? this.draft.addVersion(row as VersionRow) : this.draft.add(table, row);
  }

  /**
   * For a backup that is ahead of the draft: takes out what it has changed or deleted. What a server has made since
   * the loss has higher IDs, and stays. Records have none, so `keepsRecords` keeps those that the backup lacks.
   */
  dropOutdated({ keepsRecords }: { keepsRecords: boolean }): void {
    for (const [table, birth] of Object.entries(BIRTHS) as [SealedTable, string][]) {
      for (const row of intactRows(this.draft.sql, table)) {
        if (Number(Reflect.get(row, birth)) > this.backup.counter.last) continue;
        const twin = findTwin(this.backup.sql, table, row);
        if (twin && (!isIntact(table, twin) || sealOf(table, twin) === row.seal)) continue;
        if (!twin && (table === "records" ? keepsRecords : table === "buckets" && this.isInUse(row))) continue;
        if (!twin) this.tell(table, row, `deleted, as in ${this.backup.root}`);
        this.draft.remove(table, row);
      }
    }
  }

  private *rowsIn(table: SealedTable, { after, before }: Gap): Generator<Sealed> {
    for (const row of intactRows(this.backup.sql, table, after)) {
      if (before && !isAfter(table, before, placeOf(table, row))) return;
      yield row;
    }
  }

  private bring(table: SealedTable, row: Sealed): boolean {
    const isAdded = this.add(table, row);
    if (isAdded) this.tell(table, row, `from ${this.backup.root}`);
    return isAdded;
  }

  /** If not, the row has been deleted with its bucket or its upload. */
  private hasParent(table: SealedTable, row: Sealed): boolean {
    if (table === "parts") return findRow(this.draft.sql, "uploads", { id: (row as PartRow).upload }) !== undefined;
    return !("bucket" in row) || findRow(this.draft.sql, "buckets", { id: row.bucket }) !== undefined;
  }

  private keepsVersions(id: number): boolean {
    const bucket = findRow<{ settings: string }>(this.draft.sql, "buckets", { id });
    return "versioning" in parseLeniently(bucket?.settings);
  }

  private isInUse(bucket: object): boolean {
    return ["objects", "history", "uploads"].some((table) =>
      this.draft.sql.get(`SELECT 1 FROM ${table} WHERE bucket = ?`, Number(Reflect.get(bucket, "id"))),
    );
  }
}

/** Brings the rows of the bodies that the draft names and lacks. Their files are checked and mended afterwards. */
export function bringBlobs(draft: Draft, backups: Backup[]): void {
  for (const table of ["parts", "objects", "history"] as const) {
    for (const row of intactRows<Owner["row"]>(draft.sql, table)) {
      if (row.blob === null || draft.sql.get("SELECT 1 FROM blobs WHERE id = ?", row.blob)) continue;
      const claim = claimOfOwner({ table, row });
      firstAnswer(backups, (backup) => {
        const pieces = findLayout(backup, claim);
        for (const id of pieces ? new Set([claim.blob, ...pieces.map((piece) => piece.id)]) : []) {
          const blob = findBlob(backup.sql, id);
          if (blob) draft.addPlain("blobs", { ...blob });
        }
        for (const { extent } of pieces ?? []) if (extent) draft.add("extents", extent);
        return pieces;
      });
    }
  }
}
