import type { LifecycleRule as BackendRule, LifecycleRuleFilter } from "@aws-sdk/client-s3";
import type { LifecycleRule } from "../../../src/base/bucket-settings.js";
import { fromTagSet, toTagSet } from "../wire/tags.js";

function toFilter({ prefix, tags = [], sizeOver, sizeUnder }: LifecycleRule["filter"]): LifecycleRuleFilter {
  const plain = { Prefix: prefix, ObjectSizeGreaterThan: sizeOver, ObjectSizeLessThan: sizeUnder };
  const count = tags.length + Object.values(plain).filter((value) => value !== undefined).length;
  return count > 1 ? { And: { ...plain, Tags: toTagSet(tags) } } : { ...plain, Tag: toTagSet(tags)[0] };
}

export function toBackendRule(rule: LifecycleRule): BackendRule {
  const { filter, expiration, oldVersions, abortUploadsAfterDays: abortDays } = rule;
  return {
    ID: rule.id,
    Status: rule.enabled ? "Enabled" : "Disabled",
    ...(rule.legacyPrefix ? { Prefix: filter.prefix ?? "" } : { Filter: toFilter(filter) }),
    Expiration: expiration && {
      Days: expiration.days,
      Date: expiration.date === undefined ? undefined : new Date(expiration.date),
      ExpiredObjectDeleteMarker: expiration.loneDeleteMarkers,
    },
    NoncurrentVersionExpiration: oldVersions && {
      NoncurrentDays: oldVersions.days,
      NewerNoncurrentVersions: oldVersions.keep,
    },
    AbortIncompleteMultipartUpload: abortDays === undefined ? undefined : { DaysAfterInitiation: abortDays },
  };
}

export function fromBackendRule(rule: BackendRule): LifecycleRule {
  const { Filter, Expiration: expiration, NoncurrentVersionExpiration: old } = rule;
  const terms = Filter?.And ?? Filter;
  return {
    id: rule.ID ?? "",
    enabled: rule.Status === "Enabled",
    filter: {
      // Ceph 16 puts the prefix beside `And`, not in it.
      prefix: terms?.Prefix ?? Filter?.Prefix ?? rule.Prefix,
      tags: fromTagSet(Filter?.Tag ? [Filter.Tag] : Filter?.And?.Tags),
      sizeOver: terms?.ObjectSizeGreaterThan,
      sizeUnder: terms?.ObjectSizeLessThan,
    },
    legacyPrefix: (!Filter && rule.Prefix !== undefined) || undefined,
    expiration: expiration && {
      days: expiration.Days,
      date: expiration.Date?.getTime(),
      loneDeleteMarkers: expiration.ExpiredObjectDeleteMarker,
    },
    oldVersions: old && { days: old.NoncurrentDays ?? 0, keep: old.NewerNoncurrentVersions },
    abortUploadsAfterDays: rule.AbortIncompleteMultipartUpload?.DaysAfterInitiation,
  };
}

function meaningOf({ id, enabled, filter, expiration, oldVersions, abortUploadsAfterDays }: LifecycleRule): string {
  const tags = (filter.tags ?? []).map(({ key, value }) => JSON.stringify([key, value])).sort();
  return JSON.stringify([
    [id, enabled],
    [filter.prefix ?? "", tags, filter.sizeOver, filter.sizeUnder],
    [expiration?.days, expiration?.date, expiration?.loneDeleteMarkers ?? false],
    [oldVersions?.days, oldVersions?.keep, abortUploadsAfterDays],
  ]);
}

/** Whether they do the same. A backend may change the order of rules and tags, and the spelling of a filter. */
export function areSameRules(left: LifecycleRule[] = [], right: LifecycleRule[] = []): boolean {
  return left.map(meaningOf).sort().join() === right.map(meaningOf).sort().join();
}

/** Whether it has a term that some backends drop. */
export const hasRareTerms = ({ filter, oldVersions, abortUploadsAfterDays }: LifecycleRule): boolean =>
  (filter.sizeOver ?? filter.sizeUnder ?? oldVersions?.keep ?? abortUploadsAfterDays) !== undefined;
