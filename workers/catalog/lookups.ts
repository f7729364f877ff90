import { StoreError } from "../../src/base/errors.js";
import type { Database } from "../sqlite/database.js";
import { intact, requireIdentity } from "./damage.js";
import { type BucketRow, type RecordRow, type UploadAddress, type UploadRow, wholeOr0 } from "./rows.js";

const UPLOAD_NUMBER_DIGITS = 14;

export function findBucketRow(sql: Database, id: number): BucketRow {
  const row = sql.get<BucketRow>("SELECT * FROM buckets WHERE id = ?", id);
  if (!row) throw new StoreError("NoSuchBucket");
  return intact(sql, "buckets", row);
}

/** The row may be damaged. */
export function findAnyUpload(sql: Database, { bucket, key, uploadId }: UploadAddress): UploadRow {
  const row = sql.get<UploadRow>(
    "SELECT * FROM uploads WHERE bucket = ? AND key = ? AND upload_id = ?",
    bucket,
    key,
    uploadId,
  );
  if (row) return row;
  // An ID starts with its row's number, which leads there even if a name or the index is damaged.
  const number = wholeOr0(Number.parseInt(uploadId.slice(0, UPLOAD_NUMBER_DIGITS), 16));
  const numbered = sql.get<UploadRow>("SELECT * FROM uploads WHERE id = ?", number);
  requireIdentity(sql, "uploads", numbered);
  if (numbered?.upload_id === uploadId && numbered.bucket === bucket && numbered.key === key) return numbered;
  throw new StoreError("NoSuchUpload");
}

export const findUpload = (sql: Database, address: UploadAddress): UploadRow =>
  intact(sql, "uploads", findAnyUpload(sql, address));

/** A search that a damaged name has misled ends beside it, so a miss is believed only between sound names. */
export function findRecord(sql: Database, name: string): string | undefined {
  const next = sql.get<RecordRow>("SELECT * FROM records WHERE name >= ? ORDER BY name LIMIT 1", name);
  if (next?.name === name) return intact(sql, "records", next).value;
  requireIdentity(sql, "records", next);
  requireIdentity(
    sql,
    "records",
    sql.get<RecordRow>("SELECT * FROM records WHERE name < ? ORDER BY name DESC LIMIT 1", name),
  );
  return undefined;
}
