import { StoreError } from "../../src/base/errors.js";
import type { Bucket, Checksum, ObjectAttributes, ObjectInfo, Part, Upload, Usage } from "../../src/base/model.js";
import type { QuotaScope } from "../../src/base/quotas.js";
import type { Database } from "../sqlite/database.js";

export interface BucketRow {
  id: number;
  account: string;
  name: string;
  created: number;
  settings: string;
  objects: number;
  bytes: number;
  stored: number;
}

export interface VersionRow {
  bucket: number;
  key: string;
  seq: number;
  versioned: number;
  size: number;
  etag: string;
  modified: number;
  owner: string | null;
  expires: number | null;
  blob: number | null;
  detail: string;
}

export type VersionDetail = Pick<ObjectInfo, "attributes" | "checksum" | "multipart">;

export interface UploadRow {
  id: number;
  key: string;
  upload_id: string;
  initiated: number;
  detail: string;
}

export type UploadDetail = Pick<Upload, "initiator" | "checksum"> & { attributes: ObjectAttributes };

export interface PartRow {
  number: number;
  size: number;
  etag: string;
  modified: number;
  checksum: string | null;
  blob: number;
}

export interface UploadAddress {
  bucket: number;
  key: string;
  uploadId: string;
}

export function toBucket({ id, account, name, created, settings }: BucketRow): Bucket {
  return { id: String(id), account, name, created, settings: JSON.parse(settings) };
}

export function toUpload(row: UploadRow): Upload {
  const { initiator, checksum, attributes }: UploadDetail = JSON.parse(row.detail);
  return {
    key: row.key,
    uploadId: row.upload_id,
    initiated: row.initiated,
    initiator,
    owner: attributes.owner,
    checksum,
  };
}

export function toChecksum(column: string | null): Checksum | undefined {
  return column === null ? undefined : JSON.parse(column);
}

export function toPart({ number, size, etag, modified, checksum }: PartRow): Part {
  return { number, size, etag, modified, checksum: toChecksum(checksum) };
}

export function findUpload(sql: Database, { bucket, key, uploadId }: UploadAddress): UploadRow {
  const row = sql.get<UploadRow>(
    "SELECT * FROM uploads WHERE bucket = ? AND key = ? AND upload_id = ?",
    bucket,
    key,
    uploadId,
  );
  if (!row) throw new StoreError("NoSuchUpload");
  return row;
}

export function findCurrent(sql: Database, bucket: number, key: string): VersionRow | undefined {
  return sql.get<VersionRow>("SELECT * FROM objects WHERE bucket = ? AND key = ?", bucket, key);
}

export function findRecord(sql: Database, name: string): string | undefined {
  return sql.get<{ value: string }>("SELECT value FROM records WHERE name = ?", name)?.value;
}

export function unlessExpired(row: VersionRow | undefined, now: number): VersionRow | undefined {
  return row?.expires && row.expires <= now ? undefined : row;
}

/** What a quota counts: the current objects, and the bytes of all versions and uploaded parts. */
export function storedUsage(sql: Database, { account, bucket }: QuotaScope): Usage {
  const sums = "SELECT total(objects) AS objects, total(stored) AS bytes FROM buckets WHERE account = ?";
  return (bucket === undefined ? sql.get(sums, account) : sql.get(`${sums} AND name = ?`, account, bucket)) as Usage;
}
