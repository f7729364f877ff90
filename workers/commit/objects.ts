import { checkWrite, type WriteConditions } from "../../src/base/conditions.js";
import { StoreError } from "../../src/base/errors.js";
import type { Checksum, ObjectAttributes } from "../../src/base/model.js";
import { findCurrent, unlessExpired, type VersionDetail, type VersionRow } from "../catalog/rows.js";
import { slotOf } from "../catalog/shared-state.js";
import { addBlob, checkStaged, releaseBlob, type Staged, shareBlob } from "./blobs.js";
import type { Ledger, OpenBucket } from "./ledger.js";

export interface Target {
  bucket: number;
  key: string;
  conditions?: WriteConditions;
}

interface Content {
  size: number;
  etag: string;
  detail: VersionDetail;
  /** Called once nothing can refuse the write any more. */
  takeBlob(): number;
}

export interface Committed {
  size: number;
  etag: string;
  modified: number;
  checksum?: Checksum;
}

function removeCurrent(ledger: Ledger, bucket: OpenBucket, row: VersionRow): void {
  ledger.sql.run("DELETE FROM objects WHERE bucket = ? AND key = ?", row.bucket, row.key);
  ledger.changedSlots.add(slotOf(row.bucket, row.key));
  bucket.objects--;
  bucket.bytes -= row.size;
  bucket.stored -= row.size;
  if (row.blob !== null) releaseBlob(ledger, row.blob);
}

/** Makes `content` the key's current object. */
export function writeObject(ledger: Ledger, { bucket: id, key, conditions }: Target, content: Content): Committed {
  const { size, etag, detail } = content;
  const bucket = ledger.bucket(id);
  const current = findCurrent(ledger.sql, id, key);
  checkWrite(conditions, unlessExpired(current, ledger.now));

  const blob = content.takeBlob();
  if (current) removeCurrent(ledger, bucket, current);
  ledger.sql.run(
    "INSERT INTO objects VALUES (?, ?, ?, 0, ?, ?, ?, ?, ?, ?, ?)",
    ...[
      id,
      key,
      ledger.nextId(),
      size,
      etag,
      ledger.now,
      detail.attributes.owner ?? null,
      detail.attributes.deleteAt ?? null,
      blob,
      JSON.stringify(detail),
    ],
  );
  bucket.objects++;
  bucket.bytes += size;
  bucket.stored += size;
  return { size, etag, modified: ledger.now, checksum: detail.checksum };
}

export function putObject(ledger: Ledger, put: Target & { staged: Staged; detail: VersionDetail }): Committed {
  const { staged, detail } = put;
  checkStaged(ledger, staged);
  return writeObject(ledger, put, {
    size: staged.size,
    etag: staged.md5,
    detail,
    takeBlob: () => addBlob(ledger, staged),
  });
}

interface Copy extends Target {
  source: { bucket: number; key: string; etag: string; modified: number };
  attributes: ObjectAttributes;
}

export function copyObject(ledger: Ledger, copy: Copy): Committed {
  const { bucket, key, etag, modified } = copy.source;
  const source = unlessExpired(findCurrent(ledger.sql, bucket, key), ledger.now);
  if (!source?.blob || source.etag !== etag || source.modified !== modified)
    throw new StoreError("ConditionalRequestConflict");
  ledger.requireSpace();
  const { blob, size } = source;
  const { checksum, multipart }: VersionDetail = JSON.parse(source.detail);
  const detail = { attributes: copy.attributes, checksum, multipart: multipart && { parts: multipart.parts } };
  return writeObject(ledger, copy, { size, etag, detail, takeBlob: () => shareBlob(ledger, blob) });
}

export function deleteObject(ledger: Ledger, { bucket: id, key, conditions }: Target): { versionId?: string } {
  const bucket = ledger.bucket(id);
  const current = findCurrent(ledger.sql, id, key);
  if (current) {
    checkWrite(conditions, current);
    removeCurrent(ledger, bucket, current);
  }
  return {};
}

export function removeExpired(ledger: Ledger, { limit }: { limit: number }): boolean {
  const due = ledger.sql.all<Target>("SELECT bucket, key FROM objects WHERE expires <= ? LIMIT ?", ledger.now, limit);
  for (const target of due) deleteObject(ledger, target);
  return due.length === limit;
}
