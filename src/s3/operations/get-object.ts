import { judgeRead } from "../../base/conditions.js";
import { httpDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { type HeaderMap, STORED_HEADERS } from "../../base/model.js";
import { contentRange, parseRange, rangeLength } from "../../base/ranges.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import type { Call, ReadCall } from "../call.js";
import { toHeaderValue } from "../header-rules.js";
import { addChecksum, METADATA_PREFIX } from "../object-headers.js";
import { partNumberOf } from "../parameters.js";

const OVERRIDES = STORED_HEADERS.map((name) => [`response-${name}`, name] as const);
const KEPT_WHEN_NOT_MODIFIED = ["cache-control", "expires"];

const wantsChecksum = (headers: HeaderMap): boolean => headers["x-amz-checksum-mode"]?.toUpperCase() === "ENABLED";

export function readOptions({ http: { method, headers }, query }: Call): OpenOptions {
  const partNumber = partNumberOf(query);
  if (partNumber !== undefined && headers.range !== undefined) {
    throw new StoreError("InvalidRequest", "A request cannot have both a range and a part number.");
  }
  return {
    range: parseRange(headers.range),
    ifRange: headers["if-range"],
    partNumber,
    headOnly: method === "HEAD",
    withChecksum: wantsChecksum(headers),
  };
}

/** S3 has the overrides in the query; the Blob service has them as headers. */
function applyOverrides({ http, query, caller }: ReadCall, headers: HeaderMap): void {
  for (const [override, name] of OVERRIDES) {
    const text = query.get(override);
    const value = text === undefined ? http.headers[override] : toHeaderValue(override, text);
    if (value === undefined) continue;
    if (!caller.key) throw new StoreError("InvalidRequest", "Only a signed request can override the reply's headers.");
    headers[name] = value;
  }
}

/** GET and HEAD. */
export function getObject(call: ReadCall): HttpResponse {
  const { http, query } = call;
  const { info, range, body, partChecksum } = call.read;
  const { attributes } = info;
  const headers: HeaderMap = { etag: `"${info.etag}"`, "last-modified": httpDate(info.modified) };

  const verdict = judgeRead(http.headers, info);
  if (verdict === "failed") throw new StoreError("PreconditionFailed");
  if (verdict === "not-modified") {
    for (const name of KEPT_WHEN_NOT_MODIFIED) if (attributes.headers[name]) headers[name] = attributes.headers[name];
    return { status: 304, headers };
  }
  const byPart = query.has("partNumber");
  if (range === "unsatisfiable") {
    throw new StoreError(byPart ? "InvalidPartNumber" : "InvalidRange", undefined, {
      headers: { "content-range": contentRange(range, info.size) },
      details: { ActualObjectSize: String(info.size) },
    });
  }

  headers["accept-ranges"] = "bytes";
  headers["content-type"] = "binary/octet-stream";
  Object.assign(headers, attributes.headers);
  for (const name in attributes.metadata) headers[METADATA_PREFIX + name] = attributes.metadata[name] as string;
  applyOverrides(call, headers);
  const length = range ? rangeLength(range) : info.size;
  if (range) headers["content-range"] = contentRange(range, info.size);
  if (byPart && info.multipart) headers["x-amz-mp-parts-count"] = String(info.multipart.parts);
  if (wantsChecksum(http.headers)) {
    addChecksum(headers, partChecksum ?? (length === info.size ? info.checksum : undefined), info.checksum?.type);
  }
  return { status: range ? 206 : 200, headers, length, body: http.method === "HEAD" ? undefined : body };
}
