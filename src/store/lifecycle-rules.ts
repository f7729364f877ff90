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

/** A time, and the rule that sets it. */
export interface Due {
  time: number;
  rule: LifecycleRule;
}

function earliest(
  rules: LifecycleRule[],
  subject: Omit<LifecycleSubject, "modified">,
  timeBy: (rule: LifecycleRule) => number,
): Due | undefined {
  let due: Due | undefined;
  for (const rule of rules) {
    const time = timeBy(rule);
    if (time < (due?.time ?? Infinity) && selects(rule, subject)) due = { time, rule };
  }
  return due;
}

/** Of a current version. */
export function expiryOf(rules: LifecycleRule[], object: LifecycleSubject): Due | undefined {
  return earliest(rules, object, (rule) => rule.expiration?.date ?? daysAfter(object.modified, rule.expiration?.days));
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

export function abortOf(
  rules: LifecycleRule[],
  { key, initiated }: Pick<Upload, "key" | "initiated">,
): Due | undefined {
  return earliest(rules, { key, size: 0 }, (rule) => daysAfter(initiated, rule.abortUploadsAfterDays));
}

export function isUploadDue(rules: LifecycleRule[], upload: Upload, now: number): boolean {
  return (abortOf(rules, upload)?.time ?? Infinity) <= now;
}
