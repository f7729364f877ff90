import { parseDate, wholeSeconds } from "./dates.js";
import { StoreError } from "./errors.js";
import type { ObjectSummary } from "./model.js";

type Validators = Pick<ObjectSummary, "etag" | "modified">;

export function unquote(etag: string): string {
  return etag.length > 1 && etag.startsWith('"') && etag.endsWith('"') ? etag.slice(1, -1) : etag;
}

function listMatches(list: string, etag: string): boolean {
  return list.split(",").some((item) => {
    const tag = item.trim();
    return tag === "*" || unquote(tag.replace(/^W\//, "")) === etag;
  });
}

const conditionNames = (prefix: string) => ({
  match: `${prefix}if-match`,
  noneMatch: `${prefix}if-none-match`,
  modifiedSince: `${prefix}if-modified-since`,
  unmodifiedSince: `${prefix}if-unmodified-since`,
});
const HTTP_NAMES = conditionNames("");

/** Judges the four conditional headers in HTTP's order. `prefix` selects those that speak of a copy's source. */
export function judgeRead(
  headers: Record<string, string | undefined>,
  object: Validators,
  prefix = "",
): "proceed" | "not-modified" | "failed" {
  const modified = wholeSeconds(object.modified);
  const names = prefix ? conditionNames(prefix) : HTTP_NAMES;
  const ifMatch = headers[names.match];
  if (ifMatch !== undefined) {
    if (!listMatches(ifMatch, object.etag)) return "failed";
  } else if (modified > (parseDate(headers[names.unmodifiedSince]) ?? modified)) {
    return "failed";
  }
  const ifNoneMatch = headers[names.noneMatch];
  if (ifNoneMatch !== undefined) return listMatches(ifNoneMatch, object.etag) ? "not-modified" : "proceed";
  return modified <= (parseDate(headers[names.modifiedSince]) ?? -1) ? "not-modified" : "proceed";
}

/** Names the header that gave `judgeRead` its verdict. */
export function failedCondition(
  headers: Record<string, string | undefined>,
  verdict: "not-modified" | "failed",
  prefix = "",
  replyHeaders?: Record<string, string>,
): StoreError {
  const [byEtag, byTime] =
    verdict === "failed" ? ["If-Match", "If-Unmodified-Since"] : ["If-None-Match", "If-Modified-Since"];
  const Condition = prefix + (headers[prefix + byEtag.toLowerCase()] === undefined ? byTime : byEtag);
  return new StoreError("PreconditionFailed", undefined, { details: { Condition }, headers: replyHeaders });
}

/** Whether a range still applies under `If-Range`. */
export function rangeStillValid(ifRange: string | undefined, object: Validators): boolean {
  return (
    ifRange === undefined || unquote(ifRange) === object.etag || parseDate(ifRange) === wholeSeconds(object.modified)
  );
}

export interface WriteConditions {
  ifMatch?: string;
  ifNoneMatch?: string;
  ifSize?: number;
  ifModified?: number;
}

/** Must run in the same atomic step as the write that it guards. */
export function checkWrite(
  conditions: WriteConditions | undefined,
  current: (Validators & { size: number }) | undefined,
): void {
  if (!conditions) return;
  const { ifMatch, ifNoneMatch, ifSize, ifModified } = conditions;
  if (!current) {
    if (ifMatch !== undefined) throw new StoreError("NoSuchKey");
    return;
  }
  const Condition =
    (ifMatch !== undefined && !listMatches(ifMatch, current.etag) && "If-Match") ||
    (ifNoneMatch !== undefined && listMatches(ifNoneMatch, current.etag) && "If-None-Match") ||
    (ifSize !== undefined && ifSize !== current.size && "x-amz-if-match-size") ||
    (ifModified !== undefined &&
      wholeSeconds(ifModified) !== wholeSeconds(current.modified) &&
      "x-amz-if-match-last-modified-time");
  if (Condition) throw new StoreError("PreconditionFailed", undefined, { details: { Condition } });
}
