/** The changes that come of finding damage, mending it, and scrubbing. */
import type { Finding, Subject } from "../catalog/damage.js";
import type { BlobRow } from "../catalog/rows.js";
import { findRow, fitsSeal, isIntact, rewriteRow, type SealedTable } from "../catalog/seals.js";
import { MENDS_SLOT, SETTINGS_SLOT, STAMP_SLOTS } from "../catalog/shared-state.js";
import type { Ledger } from "./ledger.js";
import { forgetTotals } from "./running-totals.js";

export function recordDamage({ sql, now }: Ledger, { subject, cause }: Finding): void {
  const { kind, bucket, key, id, name } = subject;
  sql.run(
    "INSERT INTO damage VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET cause = excluded.cause, seen = excluded.seen",
    ...[kind, bucket, key, id, JSON.stringify(name), cause, now, now],
  );
}

/** What puts a wound right. The files that it names are in place and synced. */
export interface Cure {
  /** A column that is left out stays as it is. */
  blobs?: (Pick<BlobRow, "id" | "size" | "md5"> & Partial<Pick<BlobRow, "file" | "data" | "sums">>)[];
  /** `seen` is the seal of the damaged row. */
  row?: { table: SealedTable; sound: object; seen: number | null | undefined };
}

/** What has been replaced or deleted meanwhile is left alone. */
export function applyCure(ledger: Ledger, { cure, subject }: { cure: Cure; subject: Subject }): void {
  const { sql } = ledger;
  ledger.changedSlots.add(MENDS_SLOT).add(SETTINGS_SLOT);
  for (const { id, size, md5, file, data, sums } of cure.blobs ?? []) {
    sql.run("UPDATE blobs SET size = ?, md5 = ? WHERE id = ?", size, md5, id);
    if (!sums) continue;
    addSums(ledger, { id, sums });
    // Readers cache a file's name and sums under its keys, of which it may have any number.
    if (file && !sql.get("SELECT 1 FROM blobs WHERE (id, file, sums) = (?, ?, ?)", id, file, sums))
      for (let slot = 0; slot < STAMP_SLOTS; slot++) ledger.changedSlots.add(slot);
    sql.run("UPDATE blobs SET file = ?, data = ?, sums = ? WHERE id = ?", file ?? null, data ?? null, sums, id);
  }
  if (cure.row) {
    const { table, sound, seen } = cure.row;
    if (table === "buckets") forgetTotals(sql);
    const live = findRow<{ seal: number }>(sql, table, sound);
    if (live && !isIntact(table, live) && (live.seal === seen || fitsSeal(table, sound, live.seal)))
      rewriteRow(sql, table, sound);
  }
  ledger.forgetDamage(subject.kind, subject, subject.id);
}

export interface NewSums {
  id: number;
  sums: Uint8Array;
}

function addSums(ledger: Ledger, { id, sums }: NewSums): void {
  if (ledger.sql.run("UPDATE blobs SET sums = ? WHERE id = ? AND sums IS NULL", sums, id) > 0)
    ledger.counter.unchecked--;
}

export interface ScrubReport {
  state: string;
  sums: NewSums[];
  /** The start of a pass that has now ended. What it did not meet again is no longer damaged. */
  passOf?: number;
}

export function recordScrub(ledger: Ledger, { state, sums, passOf }: ScrubReport): void {
  if (sums.length > 0) ledger.requireSpace();
  for (const each of sums) addSums(ledger, each);
  ledger.sql.run("INSERT OR REPLACE INTO progress VALUES ('scrub', ?)", state);
  if (passOf !== undefined) ledger.sql.run("DELETE FROM damage WHERE seen < ? AND kind != 'log'", passOf);
}
