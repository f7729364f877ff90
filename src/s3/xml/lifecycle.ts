/** Reads a LifecycleConfiguration, and refuses what S3 refuses. */

import type { LifecycleRule } from "../../base/bucket-settings.js";
import { DAY_MS } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import type { Tag } from "../../base/model.js";
import { malformed, type XmlElement } from "./reader.js";
import { MAX_TAG_KEY_LENGTH, MAX_TAG_VALUE_LENGTH } from "./tags.js";

const MAX_RULES = 1000;
const MAX_ID_LENGTH = 255;
const MAX_PREFIX_BYTES = 1024;
const MAX_DAYS = 2 ** 31 - 1;
const MAX_KEPT_VERSIONS = 100;
const CONDITIONS = ["Prefix", "Tag", "ObjectSizeGreaterThan", "ObjectSizeLessThan"];
const ACTIONS = ["Expiration", "NoncurrentVersionExpiration", "AbortIncompleteMultipartUpload"];
const TRANSITIONS = ["Transition", "NoncurrentVersionTransition"];
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:(T\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?)?$/;

const invalidArgument = (message: string): StoreError => new StoreError("InvalidArgument", message);
const invalidRequest = (message: string): StoreError => new StoreError("InvalidRequest", message);

export function readLifecycleRules(configuration: XmlElement, idFor: (index: number) => string): LifecycleRule[] {
  const elements = configuration.only("Rule").all("Rule");
  if (elements.length === 0 || elements.length > MAX_RULES) throw malformed(`There must be 1 to ${MAX_RULES} rules.`);
  const rules = elements.map((element, index) => readRule(element, idFor(index)));
  if (new Set(rules.map((rule) => rule.id)).size < rules.length) throw invalidArgument("Two rules have the same ID.");
  return rules;
}

function readRule(element: XmlElement, defaultId: string): LifecycleRule {
  element.only("ID", "Status", "Prefix", "Filter", ...ACTIONS, ...TRANSITIONS);
  const id = element.value("ID") || defaultId;
  if (id.length > MAX_ID_LENGTH) throw invalidArgument(`A rule's ID may have at most ${MAX_ID_LENGTH} characters.`);
  const status = element.value("Status");
  if (status !== "Enabled" && status !== "Disabled") throw malformed("Status must be Enabled or Disabled.");
  const filter = element.optional("Filter");
  const prefix = element.optional("Prefix");
  if (filter && prefix) throw malformed("A rule cannot have both Filter and Prefix.");
  refuseTransitions(element);

  const expiration = element.optional("Expiration");
  const oldVersions = element
    .optional("NoncurrentVersionExpiration")
    ?.only("NoncurrentDays", "NewerNoncurrentVersions");
  const uploads = element.optional("AbortIncompleteMultipartUpload")?.only("DaysAfterInitiation");
  const rule: LifecycleRule = {
    id,
    enabled: status === "Enabled",
    filter: filter ? readFilter(filter) : readConditions(element),
    legacyPrefix: prefix && true,
    expiration: expiration && readExpiration(expiration),
    oldVersions: oldVersions && {
      days: requiredDays(oldVersions, "NoncurrentDays"),
      keep: bounded(oldVersions, "NewerNoncurrentVersions", 1, MAX_KEPT_VERSIONS),
    },
    abortUploadsAfterDays: uploads && requiredDays(uploads, "DaysAfterInitiation"),
  };
  checkActions(rule);
  return rule;
}

function refuseTransitions(rule: XmlElement): void {
  const transitions = TRANSITIONS.flatMap((name) => rule.all(name));
  // A mistake in the document is reported before what the server lacks.
  for (const transition of transitions) readDate(transition);
  if (transitions.length > 0) throw new StoreError("NotImplemented", "Transitions are not implemented.");
}

function checkActions({ filter, legacyPrefix, expiration, oldVersions, abortUploadsAfterDays }: LifecycleRule): void {
  if (!expiration && !oldVersions && !abortUploadsAfterDays) throw invalidRequest("A rule needs at least one action.");
  if (legacyPrefix && oldVersions?.keep) throw invalidRequest("NewerNoncurrentVersions needs a rule with Filter.");
  const looksAtContent = filter.tags || filter.sizeOver !== undefined || filter.sizeUnder !== undefined;
  if (looksAtContent && (abortUploadsAfterDays || expiration?.loneDeleteMarkers)) {
    throw invalidRequest("Unfinished uploads and delete markers cannot be selected by tag or size.");
  }
}

function readFilter(filter: XmlElement): LifecycleRule["filter"] {
  if (filter.only("And", ...CONDITIONS).children.length > 1) throw malformed("Several conditions need And.");
  return readConditions(filter.optional("And")?.only(...CONDITIONS) ?? filter);
}

function readConditions(element: XmlElement): LifecycleRule["filter"] {
  const prefix = element.value("Prefix");
  if (Buffer.byteLength(prefix ?? "") > MAX_PREFIX_BYTES) {
    throw invalidRequest(`A prefix may have at most ${MAX_PREFIX_BYTES} bytes.`);
  }
  const tags = element.all("Tag").map(readTag);
  if (new Set(tags.map((tag) => tag.key)).size < tags.length) throw invalidRequest("Two tags have the same key.");
  const sizeOver = bounded(element, "ObjectSizeGreaterThan", 0, Number.MAX_SAFE_INTEGER);
  const sizeUnder = bounded(element, "ObjectSizeLessThan", 1, Number.MAX_SAFE_INTEGER);
  if ((sizeOver ?? 0) >= (sizeUnder ?? Infinity)) {
    throw invalidRequest("ObjectSizeGreaterThan must be below ObjectSizeLessThan.");
  }
  return { prefix, tags: tags.length > 0 ? tags : undefined, sizeOver, sizeUnder };
}

function readTag(element: XmlElement): Tag {
  const key = element.only("Key", "Value").required("Key").only().text;
  const value = element.value("Value") ?? "";
  if (key === "" || key.length > MAX_TAG_KEY_LENGTH || value.length > MAX_TAG_VALUE_LENGTH) {
    throw invalidRequest("No object can have the tag that the filter names.");
  }
  return { key, value };
}

function readExpiration(element: XmlElement): LifecycleRule["expiration"] {
  const markers = element.only("Days", "Date", "ExpiredObjectDeleteMarker").flag("ExpiredObjectDeleteMarker");
  // Some clients write every member, and `false` beside a time asks for nothing.
  const isIdle = markers === false && element.children.length === 2;
  if (element.children.length !== 1 && !isIdle) {
    throw malformed("Expiration needs exactly one of Days, Date and ExpiredObjectDeleteMarker.");
  }
  return {
    days: bounded(element, "Days", 1, MAX_DAYS),
    date: readDate(element),
    loneDeleteMarkers: isIdle ? undefined : markers,
  };
}

function readDate(element: XmlElement): number | undefined {
  const text = element.value("Date")?.trim();
  if (text === undefined) return undefined;
  const [, day = "", clock = "T00:00:00", zone = "Z"] = ISO_DATE.exec(text) ?? [];
  const time = Date.parse(day + clock + zone);
  // Date.parse turns 30 February into a day in March.
  if (Number.isNaN(time) || !new Date(day).toJSON()?.startsWith(day)) throw malformed("Date must be in ISO 8601 form.");
  if (time % DAY_MS !== 0) throw invalidArgument("Date must be at midnight UTC.");
  return time;
}

function bounded(element: XmlElement, name: string, least: number, most: number): number | undefined {
  const value = element.integer(name);
  if (value !== undefined && (value < least || value > most)) {
    throw invalidArgument(`${name} must be from ${least} to ${most}.`);
  }
  return value;
}

function requiredDays(element: XmlElement, name: string): number {
  const days = bounded(element, name, 1, MAX_DAYS);
  if (days === undefined) throw malformed(`${element.name} needs ${name}.`);
  return days;
}
