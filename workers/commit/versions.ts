/** A key's stack of versions. The top is in `objects` unless it is a delete marker; all the rest is in `history`. */
import { NULL_VERSION } from "../../src/base/model.js";
import { overheadOf } from "../catalog/overhead.js";
import { unlessExpired, type VersionRow, wholeOr0 } from "../catalog/rows.js";
import { insertRow, isIntact, keepsIdentity, sealed } from "../catalog/seals.js";
import { slotOf } from "../catalog/shared-state.js";
import { newVersionId } from "../catalog/version-ids.js";
import { findNewestInHistory, findVersion, tableOf } from "../catalog/versions.js";
import { releaseBlob } from "./blobs.js";
import type { Ledger } from "./ledger.js";

function count(ledger: Ledger, row: VersionRow, isCurrent: boolean, sign: 1 | -1): void {
  const bucket = ledger.bucket(row.bucket);
  bucket.stored += sign * wholeOr0(row.size);
  bucket.overhead += sign * overheadOf(row);
  if (!isCurrent) return;
  bucket.objects += sign;
  bucket.bytes += sign * wholeOr0(row.size);
}

/** The row keeps the seal that it comes with. */
export function insertVersion(ledger: Ledger, row: VersionRow, isCurrent: boolean, replaces = false): void {
  insertRow(ledger.sql, tableOf(isCurrent), row, replaces);
  count(ledger, row, isCurrent, 1);
}

/** The next version of a key, under the bucket's kind of versioning. */
export function newVersion(ledger: Ledger, content: Omit<VersionRow, "seq" | "versioned" | "modified">): VersionRow {
  const seq = ledger.nextId();
  const versioned = Number(ledger.bucket(content.bucket).settings.versioning === "Enabled");
  const { bucket, key, size, etag, owner, expires, blob, detail } = content;
  const vid = versioned ? newVersionId(seq) : null;
  // Spelled out: a spread that gains members takes V8's slow path, and cost a small PUT a tenth of its commit.
  return sealed("objects", {
    bucket,
    key,
    seq,
    versioned,
    vid,
    size,
    etag,
    modified: ledger.now,
    owner,
    expires,
    blob,
    detail,
    seal: null,
  });
}

/** Takes the row out and leaves its blob. One that `isReplaced` goes when its successor is inserted. */
export function liftVersion(ledger: Ledger, row: VersionRow, isCurrent: boolean, isReplaced = false): void {
  if (isCurrent) {
    if (!isReplaced) ledger.sql.run("DELETE FROM objects WHERE bucket = ? AND key = ?", row.bucket, row.key);
    ledger.changedSlots.add(slotOf(row.bucket, row.key));
  } else ledger.sql.run("DELETE FROM history WHERE bucket = ? AND key = ? AND seq = ?", row.bucket, row.key, row.seq);
  count(ledger, row, isCurrent, -1);
}

export function destroyVersion(ledger: Ledger, row: VersionRow, isCurrent: boolean, isReplaced = false): void {
  liftVersion(ledger, row, isCurrent, isReplaced);
  if (row.blob !== null && keepsIdentity("objects", row)) releaseBlob(ledger, row.blob);
  ledger.forgetDamage("version", row, row.seq);
}

/** A damaged row in the types that its table takes. */
function storable(row: VersionRow): VersionRow {
  const text = (value: unknown): string | null => (value == null ? null : String(value));
  const whole = (value: unknown): number | null => (value == null ? null : wholeOr0(value));
  return {
    ...row,
    ...{
      seq: wholeOr0(row.seq),
      versioned: wholeOr0(row.versioned),
      size: wholeOr0(row.size),
      modified: wholeOr0(row.modified),
    },
    ...{ expires: whole(row.expires), blob: whole(row.blob), seal: whole(row.seal) },
    ...{ etag: String(row.etag), detail: String(row.detail), owner: text(row.owner), vid: text(row.vid) },
  };
}

/** An expiry that has happened is spent: a version that is brought back stays. */
function retired(row: VersionRow, now: number): VersionRow {
  if (!isIntact("objects", row)) return storable(row);
  if (unlessExpired(row, now)) return row;
  const detail = JSON.parse(row.detail);
  return sealed("history", {
    ...row,
    expires: null,
    detail: JSON.stringify({ ...detail, attributes: { ...detail.attributes, deleteAt: undefined } }),
  });
}

/** Clears the top for a new version. Only a null version is destroyed, and a bucket with locks makes none. */
export function makeRoom(
  ledger: Ledger,
  { bucket, key }: { bucket: number; key: string },
  current: VersionRow | undefined,
  forObject = false,
): void {
  const { versioning } = ledger.bucket(bucket).settings;
  // The search for an old null version must not meet the current row.
  const isReplaced = forObject && versioning !== "Suspended";
  if (current && (versioning === "Enabled" || (versioning && current.versioned))) {
    liftVersion(ledger, current, true, isReplaced);
    insertVersion(ledger, retired(current, ledger.now), false);
  } else if (current) destroyVersion(ledger, current, true, isReplaced);
  const oldNull = versioning === "Suspended" && findVersion(ledger.sql, { bucket, key, versionId: NULL_VERSION });
  if (oldNull) destroyVersion(ledger, oldNull, false);
}

/** The version that `makeRoom` would destroy. */
export function versionReplaced(
  ledger: Ledger,
  { bucket, key }: { bucket: number; key: string },
  current: VersionRow | undefined,
): VersionRow | undefined {
  const { versioning } = ledger.bucket(bucket).settings;
  if (versioning === "Enabled") return undefined;
  return versioning ? findVersion(ledger.sql, { bucket, key, versionId: NULL_VERSION }) : current;
}

/** For a key with no current object, after its top may have gone. */
export function promoteNewest(ledger: Ledger, bucket: number, key: string): void {
  const newest = findNewestInHistory(ledger.sql, bucket, key);
  if (!newest || newest.blob === null) return;
  liftVersion(ledger, newest, false);
  insertVersion(ledger, storable(newest), true);
}
