import { actionOn } from "../../access/actions.js";
import { isAllowed } from "../../access/evaluator.js";
import { StoreError } from "../../base/errors.js";
import { type HeaderMap, STORED_HEADERS } from "../../base/model.js";
import { parseRange, rangeLength } from "../../base/ranges.js";
import { objectReply } from "../../http/object-reply.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import type { Call, ReadCall } from "../call.js";
import { addLockHeaders } from "../headers/lock.js";
import { REDIRECT_HEADER } from "../headers/new-object.js";
import { addChecksum, addExpiration, addStoredHeaders, addVersion } from "../headers/reply.js";
import { toHeaderValue } from "../headers/rules.js";
import { CLASS_HEADER } from "../headers/storage-class.js";
import { partNumberOf } from "../parameters.js";

const OVERRIDES = STORED_HEADERS.map((name) => [`response-${name}`, name] as const);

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
    multipartEtag: true,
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

function addVersionState(call: ReadCall, headers: HeaderMap): void {
  const {
    caller,
    object,
    read: { info, tagCount },
  } = call;
  const { tags, headers: stored, storageClass } = info.attributes;
  if (storageClass) headers[CLASS_HEADER] = storageClass;
  addVersion(headers, info.versionId);
  addLockHeaders(call, headers);
  if (object.versionId === undefined) addExpiration(call, headers, { size: info.size, modified: info.modified, tags });
  if (stored[REDIRECT_HEADER]) headers[REDIRECT_HEADER] = stored[REDIRECT_HEADER];
  const count = tagCount ?? tags?.length;
  if (count && isAllowed(caller, actionOn("GetObjectTagging", object), { ...object, object: info }))
    headers["x-amz-tagging-count"] = String(count);
}

/** GET and HEAD. */
export function getObject(call: ReadCall): HttpResponse {
  const { http, query, read } = call;
  const { info, range, partChecksum } = read;
  const headers = addStoredHeaders({ etag: `"${info.etag}"` }, info.attributes);
  addVersionState(call, headers);
  applyOverrides(call, headers);
  if (query.has("partNumber")) {
    if (range === "unsatisfiable") {
      const details = {
        PartNumberRequested: query.get("partNumber") ?? "",
        ActualPartCount: String(info.multipart?.parts ?? 1),
      };
      throw new StoreError("InvalidPartNumber", undefined, { details });
    }
    if (info.multipart) headers["x-amz-mp-parts-count"] = String(info.multipart.parts);
  }
  if (wantsChecksum(http.headers) && range !== "unsatisfiable") {
    const isWhole = !range || rangeLength(range) === info.size;
    addChecksum(headers, partChecksum ?? (isWhole ? info.checksum : undefined), info.checksum?.type);
  }
  return objectReply(http, read, headers);
}
