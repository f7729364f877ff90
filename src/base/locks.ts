/** Object lock. A driver that keeps locks itself applies these in the same atomic step as the change. */
import { DAY_MS } from "./dates.js";
import { StoreError } from "./errors.js";
import type { BucketSettings, ObjectAttributes, ObjectControls, Retention } from "./model.js";

const locked = (): StoreError => new StoreError("AccessDenied", "The version is protected by object lock.");

function binds(retention: Retention | undefined, bypassGovernance: boolean | undefined): retention is Retention {
  return (
    retention !== undefined && retention.until > Date.now() && !(bypassGovernance && retention.mode === "GOVERNANCE")
  );
}

export function checkDeletable({ retention, legalHold }: ObjectControls, bypassGovernance: boolean | undefined): void {
  if (legalHold || binds(retention, bypassGovernance)) throw locked();
}

/** A retention that binds can only be lengthened. */
export function checkRetentionChange(
  old: Retention | undefined,
  next: Retention | undefined,
  bypassGovernance: boolean | undefined,
): void {
  if (binds(old, bypassGovernance) && (next?.mode !== old.mode || next.until < old.until)) throw locked();
}

export function requireObjectLock(settings: BucketSettings): void {
  if (!settings.objectLock) throw new StoreError("InvalidRequest", "The bucket does not have object lock enabled.");
}

/** A lock holds only while overwriting keeps the old version, and neither can be taken back. */
export function checkSettingsChange(old: BucketSettings, next: BucketSettings): void {
  if ((old.objectLock && !next.objectLock) || (next.objectLock && next.versioning !== "Enabled")) {
    throw new StoreError("InvalidBucketState", "Object lock needs versioning to be, and to stay, enabled.");
  }
}

export function withDefaultRetention(
  attributes: ObjectAttributes,
  settings: BucketSettings,
  now: number,
): ObjectAttributes {
  if (attributes.retention || attributes.legalHold) requireObjectLock(settings);
  const rule = settings.objectLock?.defaultRetention;
  if (!rule || attributes.retention) return attributes;
  const until = new Date(now + (rule.days ?? 0) * DAY_MS);
  until.setUTCFullYear(until.getUTCFullYear() + (rule.years ?? 0));
  return { ...attributes, retention: { mode: rule.mode, until: until.getTime() } };
}
