/** A key's stack of versions. The top is in `objects` unless it is a delete marker; all the rest is in `history`. */
import { NULL_VERSION } from "../../src/base/model.js";
import { unlessExpired, type VersionRow } from "../catalog/rows.js";
import { slotOf } from "../catalog/shared-state.js";
import { findNewestInHistory, findVersion } from "../catalog/versions.js";
import { releaseBlob } from "./blobs.js";
import type { Ledger } from "./ledger.js";

function count(ledger: Ledger, row: VersionRow, isCurrent: boolean, sign: 1 | -1): void {
  const bucket = ledger.bucket(row.bucket);
  bucket.stored += sign * row.size;
  if (!isCurrent) return;
  bucket.objects += sign;
  bucket.bytes += sign * row.size;
}

export function insertVersion(ledger: Ledger, row: VersionRow, isCurrent: boolean): void {
  const { bucket, key, seq, versioned, size, etag, modified, owner, expires, blob, detail } = row;
  const insert = isCurrent
    ? "INSERT INTO objects VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
    : "INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
  ledger.sql.run(insert, bucket, key, seq, versioned, size, etag, modified, owner, expires, blob, detail);
  count(ledger, row, isCurrent, 1);
}

/** Takes the row out and leaves its blob. */
export function liftVersion(ledger: Ledger, row: VersionRow, isCurrent: boolean): void {
  if (isCurrent) {
    ledger.sql.run("DELETE FROM objects WHERE bucket = ? AND key = ?", row.bucket, row.key);
    ledger.changedSlots.add(slotOf(row.bucket, row.key));
  } else ledger.sql.run("DELETE FROM history WHERE bucket = ? AND key = ? AND seq = ?", row.bucket, row.key, row.seq);
  count(ledger, row, isCurrent, -1);
}

export function destroyVersion(ledger: Ledger, row: VersionRow, isCurrent: boolean): void {
  liftVersion(ledger, row, isCurrent);
  if (row.blob !== null) releaseBlob(ledger, row.blob);
}

/** An expiry that has happened is spent: a version that is brought back stays. */
function retired(row: VersionRow, now: number): VersionRow {
  if (unlessExpired(row, now)) return row;
  const detail = JSON.parse(row.detail);
  return {
    ...row,
    expires: null,
    detail: JSON.stringify({ ...detail, attributes: { ...detail.attributes, deleteAt: undefined } }),
  };
}

/** Clears the top for a new version. Only a null version is destroyed, and a bucket with locks makes none. */
export function makeRoom(
  ledger: Ledger,
  { bucket, key }: { bucket: number; key: string },
  current: VersionRow | undefined,
): void {
  const { versioning } = ledger.bucket(bucket).settings;
  if (current && (current.versioned || versioning === "Enabled")) {
    liftVersion(ledger, current, true);
    insertVersion(ledger, retired(current, ledger.now), false);
  } else if (current) destroyVersion(ledger, current, true);
  const oldNull = versioning === "Suspended" && findVersion(ledger.sql, { bucket, key, versionId: NULL_VERSION });
  if (oldNull) destroyVersion(ledger, oldNull, false);
}

/** What `makeRoom` would free. */
export function bytesReplaced(
  ledger: Ledger,
  { bucket, key }: { bucket: number; key: string },
  current: VersionRow | undefined,
): number {
  const { versioning } = ledger.bucket(bucket).settings;
  if (versioning === "Enabled") return 0;
  return (versioning ? findVersion(ledger.sql, { bucket, key, versionId: NULL_VERSION }) : current)?.size ?? 0;
}

/** For a key with no current object, after its top may have gone. */
export function promoteNewest(ledger: Ledger, bucket: number, key: string): void {
  const newest = findNewestInHistory(ledger.sql, bucket, key);
  if (!newest || newest.blob === null) return;
  liftVersion(ledger, newest, false);
  insertVersion(ledger, newest, true);
}
