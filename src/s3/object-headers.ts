import type { WriteConditions } from "../base/conditions.js";
import { StoreError } from "../base/errors.js";
import { type Checksum, type HeaderMap, type ObjectAttributes, STORED_HEADERS } from "../base/model.js";
import { checksumHeader, storedEncoding } from "./body/checksums.js";

export const METADATA_PREFIX = "x-amz-meta-";

const MAX_METADATA_BYTES = 2048;

/** What a write's headers say of the new object. */
export function attributesFrom(request: HeaderMap): ObjectAttributes {
  const headers: HeaderMap = {};
  for (const name of STORED_HEADERS) {
    const sent = request[name];
    const value = name === "content-encoding" && sent ? storedEncoding(sent) : sent;
    if (value) headers[name] = value;
  }
  const metadata: [string, string][] = [];
  let size = 0;
  for (const name in request) {
    if (!name.startsWith(METADATA_PREFIX)) continue;
    const value = request[name] ?? "";
    metadata.push([name.slice(METADATA_PREFIX.length), value]);
    size += name.length - METADATA_PREFIX.length + value.length;
  }
  if (size > MAX_METADATA_BYTES)
    throw new StoreError("MetadataTooLarge", `Metadata may have at most ${MAX_METADATA_BYTES} bytes.`);
  return { headers, metadata: Object.fromEntries(metadata) };
}

export function writeConditionsFrom(request: HeaderMap): WriteConditions | undefined {
  const { "if-match": ifMatch, "if-none-match": ifNoneMatch } = request;
  return ifMatch === undefined && ifNoneMatch === undefined ? undefined : { ifMatch, ifNoneMatch };
}

export function addChecksum(headers: HeaderMap, checksum: Checksum | undefined, type = checksum?.type): HeaderMap {
  if (!checksum || !type) return headers;
  headers[checksumHeader(checksum.algorithm)] = checksum.value;
  headers["x-amz-checksum-type"] = type;
  return headers;
}
