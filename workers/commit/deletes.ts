import { checkWrite } from "../../src/base/conditions.js";
import { StoreError } from "../../src/base/errors.js";
import { checkDeletable } from "../../src/base/locks.js";
import type { Deleted, VersionSummary } from "../../src/base/model.js";
import { findCurrent, unlessExpired, type VersionDetail } from "../catalog/rows.js";
import { findVersion, versionIdOf } from "../catalog/versions.js";
import type { Ledger } from "./ledger.js";
import type { Target } from "./objects.js";
import { destroyVersion, insertVersion, makeRoom, promoteNewest } from "./versions.js";

interface Deletion extends Target {
  versionId?: string;
  bypassGovernance?: boolean;
  mustExist?: boolean;
  ifLatest?: Pick<VersionSummary, "versionId" | "etag" | "modified">;
}

function deleteVersion(ledger: Ledger, deletion: Deletion): Deleted {
  const { bucket, key, versionId } = deletion;
  const row = findVersion(ledger.sql, deletion);
  if (!row) return { versionId };
  if (row.blob !== null) {
    checkWrite(deletion.conditions, row);
    checkDeletable((JSON.parse(row.detail) as VersionDetail).attributes, deletion.bypassGovernance);
  }
  destroyVersion(ledger, row, row.isCurrent);
  if (!findCurrent(ledger.sql, bucket, key)) promoteNewest(ledger, bucket, key);
  return { versionId, deleteMarker: row.blob === null || undefined };
}

export function deleteObject(ledger: Ledger, deletion: Deletion): Deleted {
  const { bucket, key, ifLatest } = deletion;
  const { versioning } = ledger.bucket(bucket).settings;
  if (ifLatest) {
    const latest = findVersion(ledger.sql, { bucket, key });
    const isSame =
      latest?.etag === ifLatest.etag &&
      latest.modified === ifLatest.modified &&
      versionIdOf(latest) === ifLatest.versionId;
    if (!isSame) throw new StoreError("PreconditionFailed");
  }
  if (deletion.versionId !== undefined) return deleteVersion(ledger, deletion);

  const current = findCurrent(ledger.sql, bucket, key);
  if (unlessExpired(current, ledger.now)) checkWrite(deletion.conditions, current);
  else if (deletion.mustExist) throw new StoreError("NoSuchKey");
  makeRoom(ledger, deletion, current);
  if (!versioning) return {};
  const marker = {
    bucket,
    key,
    seq: ledger.nextId(),
    versioned: Number(versioning === "Enabled"),
    modified: ledger.now,
  };
  insertVersion(ledger, { ...marker, size: 0, etag: "", owner: null, expires: null, blob: null, detail: "{}" }, false);
  return { versionId: versionIdOf(marker), deleteMarker: true };
}

export function removeExpired(ledger: Ledger, { limit }: { limit: number }): boolean {
  const due = ledger.sql.all<Target>("SELECT bucket, key FROM objects WHERE expires <= ? LIMIT ?", ledger.now, limit);
  for (const target of due) deleteObject(ledger, target);
  return due.length === limit;
}
