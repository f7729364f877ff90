import type { Bucket, Checksum, ObjectAttributes, ObjectInfo, Part, Upload } from "../../src/base/model.js";
import type { Sealed } from "./seals.js";

export interface BucketRow extends Sealed {
  id: number;
  account: string;
  name: string;
  created: number;
  settings: string;
  objects: number;
  bytes: number;
  stored: number;
  overhead: number;
}

export interface VersionRow extends Sealed {
  bucket: number;
  key: string;
  seq: number;
  versioned: number;
  vid?: string | null;
  size: number;
  etag: string;
  modified: number;
  owner: string | null;
  expires: number | null;
  blob: number | null;
  detail: string;
}

export type VersionDetail = Pick<ObjectInfo, "attributes" | "checksum" | "multipart">;

export interface UploadRow extends Sealed {
  id: number;
  bucket: number;
  key: string;
  upload_id: string;
  initiated: number;
  detail: string;
}

export type UploadDetail = Pick<Upload, "initiator" | "checksum"> & { attributes: ObjectAttributes };

export interface PartRow extends Sealed {
  upload: number;
  number: number;
  size: number;
  etag: string;
  modified: number;
  checksum: string | null;
  blob: number;
}

export interface BlobRow {
  id: number;
  refs: number;
  size: number;
  md5: string | null;
  file: string | null;
  data: Buffer | null;
  sums?: Buffer | null;
}

export interface ExtentRow extends Sealed {
  blob: number;
  position: number;
  piece: number;
  checksum: string | null;
}

export interface RecordRow extends Sealed {
  name: string;
  value: string;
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
  const { initiator, checksum, attributes } = parseLeniently<UploadDetail>(row.detail);
  return {
    key: row.key,
    uploadId: row.upload_id,
    initiated: row.initiated,
    initiator,
    owner: attributes?.owner,
    storageClass: attributes?.storageClass,
    checksum,
  };
}

export function toChecksum(column: string | null): Checksum | undefined {
  return column === null ? undefined : JSON.parse(column);
}

export function toPart({ number, size, etag, modified, checksum }: PartRow): Part {
  return { number, size, etag, modified, checksum: toChecksum(checksum) };
}

export function unlessExpired(row: VersionRow | undefined, now: number): VersionRow | undefined {
  return row?.expires && row.expires <= now ? undefined : row;
}

/** A damaged row may hold a value of any type. */
export const wholeOr0 = (value: unknown): number => (Number.isSafeInteger(value) ? (value as number) : 0);

/** For a listing, which one damaged row must not break. Empty if the text is no JSON object. */
export function parseLeniently<Value>(text: unknown): Partial<Value> {
  try {
    return { ...JSON.parse(String(text)) };
  } catch {
    return {};
  }
}
