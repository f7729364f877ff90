import type { LifecycleRule as BackendRule, Tag as BackendTag, LifecycleRuleFilter } from "@aws-sdk/client-s3";
import type { LifecycleRule } from "../../src/base/bucket-settings.js";
import type { Tag } from "../../src/base/model.js";

export const toTagSet = (tags: Tag[]): BackendTag[] => tags.map(({ key, value }) => ({ Key: key, Value: value }));

export const fromTagSet = (tags: BackendTag[] | undefined): Tag[] | undefined =>
  tags?.length ? tags.map(({ Key = "", Value = "" }) => ({ key: Key, value: Value })) : undefined;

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
      prefix: terms?.Prefix ?? rule.Prefix,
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

/** A backend that drops a limit it does not know would delete more than the rule asks. */
export function keepsLimits(sent: LifecycleRule[], stored: LifecycleRule[]): boolean {
  const limits = (rule: LifecycleRule | undefined): string =>
    [
      rule?.filter.sizeOver,
      rule?.filter.sizeUnder,
      rule?.filter.tags?.length || undefined,
      rule?.oldVersions?.keep,
    ].join();
  const byId = new Map(stored.map((rule) => [rule.id, rule]));
  return sent.every((rule) => limits(rule) === limits(byId.get(rule.id)));
}
