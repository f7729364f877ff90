import { StoreError } from "../../src/base/errors.js";
import { NULL_VERSION } from "../../src/base/model.js";
import type { Database } from "../sqlite/database.js";
import { findCurrent, type VersionRow } from "./rows.js";

export interface VersionAddress {
  bucket: number;
  key: string;
  versionId?: string;
}

/** An ID is its row's `seq`, so a listing can go on from a version that has been deleted since. */
export function versionIdOf({ seq, versioned }: Pick<VersionRow, "seq" | "versioned">): string {
  return versioned ? `v${seq.toString(16).padStart(15, "0")}` : NULL_VERSION;
}

export function seqOf(versionId: string): number {
  if (!/^v[0-9a-f]{15}$/.test(versionId))
    throw new StoreError("InvalidArgument", "The version ID is not one of this server's.");
  return Number.parseInt(versionId.slice(1), 16);
}

export function findNewestInHistory(sql: Database, bucket: number, key: string): VersionRow | undefined {
  return sql.get<VersionRow>(
    "SELECT * FROM history WHERE bucket = ? AND key = ? ORDER BY seq DESC LIMIT 1",
    bucket,
    key,
  );
}

/** The named version or else the latest, which may be a delete marker. */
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
  } else
    row = sql.get(
      "SELECT * FROM history WHERE bucket = ? AND key = ? AND seq = ? AND versioned",
      bucket,
      key,
      seqOf(versionId),
    );
  return row && { ...row, isCurrent: false };
}
