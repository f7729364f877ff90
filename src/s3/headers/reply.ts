/** What a reply's headers say of an object. */

import type { Written } from "../../../drivers/driver.js";
import { httpDate } from "../../base/dates.js";
import {
  type Checksum,
  type HeaderMap,
  NULL_VERSION,
  type ObjectAttributes,
  STORED_HEADERS,
  type Tag,
} from "../../base/model.js";
import { abortOf, expiryOf } from "../../store/lifecycle-rules.js";
import { checksumHeader } from "../body/checksums.js";
import type { ObjectCall } from "../call.js";
import { METADATA_PREFIX } from "./new-object.js";

/** An HTTP date has four digits for its year. */
const END_OF_DATES = Date.UTC(10_000, 0);

/** The headers and metadata that the writer gave. Cloud Files keeps further headers, which mean nothing here. */
export function addStoredHeaders(headers: HeaderMap, { headers: stored, metadata }: ObjectAttributes): HeaderMap {
  headers["content-type"] = "binary/octet-stream";
  for (const name in stored) if (STORED_HEADERS.includes(name)) headers[name] = stored[name] as string;
  for (const name in metadata) headers[METADATA_PREFIX + name] = metadata[name] as string;
  return headers;
}

export function addVersion(headers: HeaderMap, versionId: string | undefined, name = "x-amz-version-id"): HeaderMap {
  if (versionId !== undefined) headers[name] = versionId;
  return headers;
}

export function addExpiration(
  { bucket, object }: ObjectCall,
  headers: HeaderMap,
  version: { size: number; modified: number; tags?: Tag[] },
): HeaderMap {
  const { lifecycle } = bucket.settings;
  const expiry = lifecycle && expiryOf(lifecycle, { ...version, key: object.key });
  if (expiry && expiry.time < END_OF_DATES) {
    headers["x-amz-expiration"] =
      `expiry-date="${httpDate(expiry.time)}", rule-id="${encodeURIComponent(expiry.rule.id)}"`;
  }
  return headers;
}

export function addAbortDate(
  { bucket, object: { key } }: ObjectCall,
  headers: HeaderMap,
  initiated: number,
): HeaderMap {
  const abort = abortOf(bucket.settings.lifecycle ?? [], { key, initiated });
  if (abort && abort.time < END_OF_DATES) {
    headers["x-amz-abort-date"] = httpDate(abort.time);
    headers["x-amz-abort-rule-id"] = encodeURIComponent(abort.rule.id);
  }
  return headers;
}

/** What a reply says of a new version, apart from its ETag and checksum. */
export function versionHeaders(call: ObjectCall, written: Written, attributes?: { tags?: Tag[] }): HeaderMap {
  const { size, modified, versionId } = written;
  return addExpiration(call, addVersion({}, versionId === NULL_VERSION ? undefined : versionId), {
    size,
    modified,
    tags: attributes?.tags,
  });
}

export function writtenHeaders(call: ObjectCall, written: Written, attributes?: ObjectAttributes): HeaderMap {
  const headers = versionHeaders(call, written, attributes);
  headers.etag = `"${written.etag}"`;
  return addChecksum(headers, written.checksum);
}

export function addChecksum(headers: HeaderMap, checksum: Checksum | undefined, type = checksum?.type): HeaderMap {
  if (!checksum || !type) return headers;
  headers[checksumHeader(checksum.algorithm)] = checksum.value;
  headers["x-amz-checksum-type"] = type;
  return headers;
}
