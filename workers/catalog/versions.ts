import { NULL_VERSION } from "../../src/base/model.js";
import type { Database } from "../sqlite/database.js";
import type { VersionRow } from "./rows.js";
import { isIntact } from "./seals.js";
import { seqOf, versionIdOf } from "./version-ids.js";

export interface VersionAddress {
  bucket: number;
  key: string;
  versionId?: string;
}

/** In the table's order. Format 1 lacks the last two. */
type Columns = [
  bucket: number,
  key: string,
  seq: number,
  versioned: number,
  size: number,
  etag: string,
  modified: number,
  owner: string | null,
  expires: number | null,
  blob: number | null,
  detail: string,
  vid?: string | null,
  seal?: number | null,
];

/** Every write asks this, and a binding takes twice as long to build an object as we do. */
export function findCurrent(sql: Database, bucket: number, key: string): VersionRow | undefined {
  const [row] = sql.tuples<Columns>("SELECT * FROM objects WHERE bucket = ? AND key = ?", bucket, key);
  if (!row) return undefined;
  const [, , seq, versioned, size, etag, modified, owner, expires, blob, detail, vid, seal] = row;
  return { bucket: row[0], key: row[1], seq, versioned, vid, size, etag, modified, owner, expires, blob, detail, seal };
}

export const tableOf = (isCurrent: boolean): "objects" | "history" => (isCurrent ? "objects" : "history");

export function findNewestInHistory(sql: Database, bucket: number, key: string): VersionRow | undefined {
  return sql.get<VersionRow>(
    "SELECT * FROM history WHERE bucket = ? AND key = ? ORDER BY seq DESC LIMIT 1",
    bucket,
    key,
  );
}

/** The named version or else the latest, which may be a delete marker. Its row may be damaged. */
export function findVersion(
  sql: Database,
  { bucket, key, versionId }: VersionAddress,
): (VersionRow & { isCurrent: boolean }) | undefined {
  const current = findCurrent(sql, bucket, key);
  if (current && (versionId === undefined || versionId === versionIdOf(current)))
    return { ...current, isCurrent: true };
  let row: VersionRow | undefined;
  if (versionId === undefined) row = findNewestInHistory(sql, bucket, key);
  else if (versionId === NULL_VERSION) {
    row = sql.get(
      "SELECT * FROM history INDEXED BY null_versions WHERE bucket = ? AND key = ? AND versioned = 0",
      bucket,
      key,
    );
  } else {
    const seq = seqOf(versionId);
    if (current?.seq === seq && !isIntact("objects", current)) return { ...current, isCurrent: true };
    row = sql.get("SELECT * FROM history WHERE bucket = ? AND key = ? AND seq = ?", bucket, key, seq);
    // The same number may have been another version's before a restore.
    if (row && versionIdOf(row) !== versionId && isIntact("history", row)) return undefined;
  }
  return row && { ...row, isCurrent: false };
}
