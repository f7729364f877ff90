import { checkWrite } from "../../src/base/conditions.js";
import { StoreError } from "../../src/base/errors.js";
import { checkDeletable } from "../../src/base/locks.js";
import type { Deleted, VersionSummary } from "../../src/base/model.js";
import { Damage, intact } from "../catalog/damage.js";
import { overheadOf } from "../catalog/overhead.js";
import { unlessExpired, type VersionDetail } from "../catalog/rows.js";
import { isIntact } from "../catalog/seals.js";
import { versionIdOf } from "../catalog/version-ids.js";
import { findCurrent, findVersion, tableOf } from "../catalog/versions.js";
import type { Ledger } from "./ledger.js";
import { requireJudgeable, type Target } from "./objects.js";
import { hasRoomFor } from "./quotas.js";
import { destroyVersion, insertVersion, makeRoom, newVersion, promoteNewest, versionReplaced } from "./versions.js";

const MARKER_DETAIL = "{}";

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
  // A damaged row cannot tell whether it is locked, and no rule may remove it.
  if (deletion.ifLatest || ledger.bucket(bucket).settings.objectLock) intact(ledger.sql, tableOf(row.isCurrent), row);
  requireJudgeable(ledger, deletion, row);
  if (row.blob !== null && isIntact("objects", row)) {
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
      versionIdOf(latest) === ifLatest.versionId &&
      isIntact("objects", latest);
    if (!isSame) throw new StoreError("PreconditionFailed");
  }
  if (deletion.versionId !== undefined) return deleteVersion(ledger, deletion);

  const current = findCurrent(ledger.sql, bucket, key);
  requireJudgeable(ledger, deletion, current);
  if (unlessExpired(current, ledger.now)) checkWrite(deletion.conditions, current);
  else if (deletion.mustExist) throw new StoreError("NoSuchKey");
  if (versioning && !current && !versionReplaced(ledger, deletion, current)) {
    // A delete is never refused. But this marker would hide nothing, and there is no end to such markers.
    if (!hasRoomFor(ledger, bucket, overheadOf({ key, detail: MARKER_DETAIL }))) return {};
  }
  makeRoom(ledger, deletion, current);
  if (!versioning) return {};
  const marker = newVersion(ledger, {
    bucket,
    key,
    size: 0,
    etag: "",
    owner: null,
    expires: null,
    blob: null,
    detail: MARKER_DETAIL,
  });
  insertVersion(ledger, marker, false);
  return { versionId: versionIdOf(marker), deleteMarker: true };
}

export function removeExpired(ledger: Ledger, { limit }: { limit: number }): boolean {
  const due = ledger.sql.all<Target>("SELECT bucket, key FROM objects WHERE expires <= ? LIMIT ?", ledger.now, limit);
  let removed = 0;
  for (const target of due) {
    try {
      const row = intact(ledger.sql, "objects", findCurrent(ledger.sql, target.bucket, target.key));
      if (!row || unlessExpired(row, ledger.now)) continue;
      deleteObject(ledger, target);
      removed++;
    } catch (error) {
      // The scrub reports it. It must not hold up the others.
      if (!(error instanceof Damage)) throw error;
    }
  }
  return due.length === limit && removed > 0;
}
