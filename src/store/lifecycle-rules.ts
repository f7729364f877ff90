/** When a lifecycle rule makes something due. A time of `Infinity` is never. */

import type { LifecycleRule } from "../base/bucket-settings.js";
import { DAY_MS } from "../base/dates.js";
import type { Tag, Upload } from "../base/model.js";

export interface LifecycleSubject {
  key: string;
  size: number;
  modified: number;
  tags?: Tag[];
}

/** Where an old version stands among the versions of its key. */
export interface Standing {
  /** When the next newer version was written. */
  replaced: number;
  /** How many old versions are newer. Delete markers hold no data, so they do not count. */
  newer: number;
}

export function nextMidnight(time: number): number {
  return (Math.floor(time / DAY_MS) + 1) * DAY_MS;
}

function daysAfter(time: number, days: number | undefined): number {
  return days === undefined ? Infinity : nextMidnight(time) + days * DAY_MS;
}

function selects({ enabled, filter }: LifecycleRule, { key, size, tags }: Omit<LifecycleSubject, "modified">): boolean {
  if (!enabled || !key.startsWith(filter.prefix ?? "")) return false;
  if (size <= (filter.sizeOver ?? -1) || size >= (filter.sizeUnder ?? Infinity)) return false;
  return (
    filter.tags?.every((wanted) => tags?.some((tag) => tag.key === wanted.key && tag.value === wanted.value)) ?? true
  );
}

/** The earliest expiry of a current version, and the rule that sets it. */
export function expiryOf(
  rules: LifecycleRule[],
  object: LifecycleSubject,
): { time: number; rule: LifecycleRule } | undefined {
  let earliest: ReturnType<typeof expiryOf>;
  for (const rule of rules) {
    const time = rule.expiration?.date ?? daysAfter(object.modified, rule.expiration?.days);
    if (time < (earliest?.time ?? Infinity) && selects(rule, object)) earliest = { time, rule };
  }
  return earliest;
}

export function isCurrentVersionDue(rules: LifecycleRule[], object: LifecycleSubject, now: number): boolean {
  return (expiryOf(rules, object)?.time ?? Infinity) <= now;
}

export function isOldVersionDue(rules: LifecycleRule[], version: LifecycleSubject & Standing, now: number): boolean {
  return rules.some(
    (rule) =>
      daysAfter(version.replaced, rule.oldVersions?.days) <= now &&
      version.newer >= (rule.oldVersions?.keep ?? 0) &&
      selects(rule, version),
  );
}

/** A marker with nothing under it also goes when an object of its age would. */
export function isLoneMarkerDue(rules: LifecycleRule[], marker: LifecycleSubject, now: number): boolean {
  return (
    rules.some((rule) => rule.expiration?.loneDeleteMarkers && selects(rule, marker)) ||
    isCurrentVersionDue(rules, marker, now)
  );
}

export function isUploadDue(rules: LifecycleRule[], { key, initiated }: Upload, now: number): boolean {
  return rules.some(
    (rule) => daysAfter(initiated, rule.abortUploadsAfterDays) <= now && selects(rule, { key, size: 0 }),
  );
}
