import { checkWrite, type WriteConditions } from "../../src/base/conditions.js";
import { StoreError } from "../../src/base/errors.js";
import { checkRetentionChange, requireObjectLock, withDefaultRetention } from "../../src/base/locks.js";
import type { Checksum, ObjectAttributes, ObjectControls, Written } from "../../src/base/model.js";
import { intact } from "../catalog/damage.js";
import { overheadOf } from "../catalog/overhead.js";
import { unlessExpired, type VersionDetail, type VersionRow } from "../catalog/rows.js";
import { sealed } from "../catalog/seals.js";
import { versionIdOf } from "../catalog/version-ids.js";
import { findCurrent, findVersion, tableOf, type VersionAddress } from "../catalog/versions.js";
import { addBlob, checkStaged, type Staged, shareBlob } from "./blobs.js";
import type { Ledger } from "./ledger.js";
import { overheadAlone, requireQuota } from "./quotas.js";
import { insertVersion, liftVersion, makeRoom, newVersion, versionReplaced } from "./versions.js";

export interface Target {
  bucket: number;
  key: string;
  conditions?: WriteConditions;
}

interface Content {
  size: number;
  etag: string;
  detail: VersionDetail;
  /** It already counts against the quotas, as an upload and its parts. */
  counted?: boolean;
  /** Called once nothing can refuse the write any more. */
  takeBlob(): number;
}

/** A damaged row can be replaced, but no condition can be judged by it. */
export function requireJudgeable(ledger: Ledger, { conditions }: Target, row: VersionRow | undefined): void {
  if (conditions && Object.values(conditions).some((value) => value !== undefined)) intact(ledger.sql, "objects", row);
}

/** Makes `content` the key's current object. */
export function writeObject(ledger: Ledger, target: Target, content: Content): Written {
  const { size, etag, detail, takeBlob, counted } = content;
  const { bucket, key } = target;
  const { settings } = ledger.bucket(bucket);
  const current = findCurrent(ledger.sql, bucket, key);
  requireJudgeable(ledger, target, current);
  checkWrite(target.conditions, unlessExpired(current, ledger.now));
  const attributes = withDefaultRetention(detail.attributes, settings, ledger.now);
  const text = JSON.stringify(attributes === detail.attributes ? detail : { ...detail, attributes });
  requireQuota(ledger, bucket, () => {
    const objects = current ? 0 : 1;
    if (counted) return { ...overheadAlone(0), objects };
    const old = versionReplaced(ledger, target, current);
    const overhead = overheadOf({ key, detail: text }) - (old ? overheadOf(old) : 0);
    return { bytes: size - (old?.size ?? 0), objects, overhead, addsEntry: !old };
  });

  const blob = takeBlob();
  makeRoom(ledger, target, current, true);
  const row = newVersion(ledger, {
    bucket,
    key,
    size,
    etag,
    owner: attributes.owner ?? null,
    expires: attributes.deleteAt ?? null,
    blob,
    detail: text,
  });
  insertVersion(ledger, row, true, current !== undefined);
  return {
    size,
    etag,
    modified: ledger.now,
    checksum: detail.checksum,
    versionId: row.versioned ? versionIdOf(row) : undefined,
  };
}

export function putObject(ledger: Ledger, put: Target & { staged: Staged; detail: VersionDetail }): Written {
  const { staged, detail } = put;
  checkStaged(ledger, staged);
  return writeObject(ledger, put, {
    size: staged.size,
    etag: staged.md5,
    detail,
    takeBlob: () => addBlob(ledger, staged),
  });
}

/** A version as a reader saw it. */
export interface Seen extends VersionAddress {
  etag: string;
  modified: number;
}

function findSeen(ledger: Ledger, seen: Seen): VersionRow & { blob: number; isCurrent: boolean } {
  const row = findVersion(ledger.sql, seen);
  intact(ledger.sql, tableOf(row?.isCurrent ?? true), row);
  const isGone = row?.isCurrent && seen.versionId === undefined && !unlessExpired(row, ledger.now);
  if (!row?.blob || isGone || row.etag !== seen.etag || row.modified !== seen.modified)
    throw new StoreError("ConditionalRequestConflict");
  return { ...row, blob: row.blob };
}

export function copyObject(
  ledger: Ledger,
  copy: Target & { source: Seen; attributes: ObjectAttributes; checksum?: Checksum },
): Written {
  const source = findSeen(ledger, copy.source);
  ledger.requireSpace();
  const { blob, size, etag } = source;
  const { checksum, multipart }: VersionDetail = JSON.parse(source.detail);
  const detail = {
    attributes: copy.attributes,
    checksum: copy.checksum ?? checksum,
    multipart: multipart && { parts: multipart.parts },
  };
  return writeObject(ledger, copy, { size, etag, detail, takeBlob: () => shareBlob(ledger, blob) });
}

export function changeControls(
  ledger: Ledger,
  { seen, set, bypassGovernance }: { seen: Seen; set: ObjectControls; bypassGovernance?: boolean },
): void {
  const row = findSeen(ledger, seen);
  const detail: VersionDetail = JSON.parse(row.detail);
  if ("retention" in set || "legalHold" in set) requireObjectLock(ledger.bucket(seen.bucket).settings);
  if ("retention" in set) checkRetentionChange(detail.attributes.retention, set.retention, bypassGovernance);
  const changed = { ...row, detail: JSON.stringify({ ...detail, attributes: { ...detail.attributes, ...set } }) };
  // A lock takes a few bytes, once, and no quota may keep it from being set.
  if (set.tags || set.grants)
    requireQuota(ledger, seen.bucket, () => overheadAlone(overheadOf(changed) - overheadOf(row)));
  liftVersion(ledger, row, row.isCurrent);
  insertVersion(ledger, sealed("objects", changed), row.isCurrent);
}
