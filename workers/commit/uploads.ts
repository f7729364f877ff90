import { randomBytes } from "node:crypto";
import { StoreError } from "../../src/base/errors.js";
import type { Checksum, Part, Written } from "../../src/base/model.js";
import { ENTRY_BYTES } from "../../src/base/quotas.js";
import { intact } from "../catalog/damage.js";
import { findAnyUpload, findUpload } from "../catalog/lookups.js";
import { overheadOf } from "../catalog/overhead.js";
import { type PartRow, type UploadAddress, type UploadDetail, type UploadRow, wholeOr0 } from "../catalog/rows.js";
import { insertRow, keepsIdentity, sealed } from "../catalog/seals.js";
import { findCurrent } from "../catalog/versions.js";
import { addBlob, checkStaged, joinBlobs, releaseBlob, type Staged } from "./blobs.js";
import type { Ledger, OpenBucket } from "./ledger.js";
import { type Target, writeObject } from "./objects.js";
import { requireQuota } from "./quotas.js";

export function createUpload(ledger: Ledger, { bucket, key, detail }: Target & { detail: UploadDetail }): string {
  const home = ledger.bucket(bucket);
  ledger.requireSpace();
  const text = JSON.stringify(detail);
  const overhead = overheadOf({ key, detail: text });
  requireQuota(ledger, bucket, () => {
    // An upload that could not be completed is refused before its parts are sent.
    const objects = findCurrent(ledger.sql, bucket, key) ? 0 : 1;
    return { bytes: 0, objects, overhead, addsEntry: true };
  });
  const id = ledger.nextId();
  // The counter in front makes the IDs of a key sort by their start.
  const uploadId = id.toString(16).padStart(14, "0") + randomBytes(16).toString("hex");
  const row = { id, bucket, key, upload_id: uploadId, initiated: ledger.now, detail: text };
  insertRow(ledger.sql, "uploads", sealed("uploads", row));
  home.overhead += overhead;
  return uploadId;
}

function releasePart(ledger: Ledger, upload: UploadRow, part: PartRow): void {
  if (keepsIdentity("parts", part)) releaseBlob(ledger, part.blob);
  ledger.forgetDamage("part", upload, part.blob);
}

export function putPart(
  ledger: Ledger,
  put: UploadAddress & { number: number; staged: Staged; checksum?: Checksum },
): Part {
  const { sql, now } = ledger;
  const { number, staged, checksum } = put;
  const bucket = ledger.bucket(put.bucket);
  const upload = findUpload(sql, put);
  checkStaged(ledger, staged);
  requireQuota(ledger, put.bucket, () => {
    const old = sql.get<PartRow>("SELECT * FROM parts WHERE upload = ? AND number = ?", upload.id, number);
    return { bytes: staged.size - (old?.size ?? 0), objects: 0, overhead: old ? 0 : ENTRY_BYTES, addsEntry: !old };
  });

  const replaced = sql.get<PartRow>("DELETE FROM parts WHERE upload = ? AND number = ? RETURNING *", upload.id, number);
  if (replaced) releasePart(ledger, upload, replaced);
  const row: PartRow = {
    upload: upload.id,
    number,
    size: staged.size,
    etag: staged.md5,
    modified: now,
    checksum: checksum ? JSON.stringify(checksum) : null,
    blob: addBlob(ledger, staged),
  };
  insertRow(sql, "parts", sealed("parts", row));
  bucket.stored += staged.size - wholeOr0(replaced?.size);
  if (!replaced) bucket.overhead += ENTRY_BYTES;
  return { number, size: staged.size, etag: staged.md5, modified: now, checksum };
}

/** The blobs of the `kept` part numbers stay, for their new owner. */
export function removeUpload(ledger: Ledger, bucket: OpenBucket, upload: UploadRow, kept = new Set<number>()): void {
  const { id } = upload;
  for (const part of ledger.sql.all<PartRow>("DELETE FROM parts WHERE upload = ? RETURNING *", id)) {
    bucket.stored -= wholeOr0(part.size);
    bucket.overhead -= ENTRY_BYTES;
    if (!kept.has(part.number)) releasePart(ledger, upload, part);
  }
  ledger.sql.run("DELETE FROM uploads WHERE id = ?", id);
  bucket.overhead -= overheadOf(upload);
  ledger.forgetDamage("upload", upload, id);
}

export function abortUpload(ledger: Ledger, address: UploadAddress): void {
  removeUpload(ledger, ledger.bucket(address.bucket), findAnyUpload(ledger.sql, address));
}

interface Completion extends UploadAddress, Target {
  parts: Pick<Part, "number" | "etag">[];
  etag: string;
  checksum?: Checksum;
}

export function completeUpload(ledger: Ledger, completion: Completion): Written {
  const { uploadId, etag, checksum } = completion;
  const bucket = ledger.bucket(completion.bucket);
  const upload = findUpload(ledger.sql, completion);
  const parts = completion.parts.map((chosen) => {
    const part = ledger.sql.get<PartRow>(
      "SELECT * FROM parts WHERE upload = ? AND number = ?",
      upload.id,
      chosen.number,
    );
    intact(ledger.sql, "parts", part);
    if (part?.etag !== chosen.etag) throw new StoreError("InvalidPart");
    return part;
  });
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  const { attributes }: UploadDetail = JSON.parse(upload.detail);
  const detail = { attributes, checksum, multipart: { uploadId, parts: parts.length } };
  const committed = writeObject(ledger, completion, {
    size,
    etag,
    detail,
    counted: true,
    takeBlob: () => joinBlobs(ledger, parts, size),
  });
  removeUpload(ledger, bucket, upload, new Set(parts.map((part) => part.number)));
  return committed;
}
