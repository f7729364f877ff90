import type { Written } from "../../drivers/driver.js";
import type { WriteConditions } from "../base/conditions.js";
import { StoreError } from "../base/errors.js";
import {
  type Checksum,
  type HeaderMap,
  NULL_VERSION,
  type ObjectAttributes,
  STORED_HEADERS,
  type Tag,
} from "../base/model.js";
import { authorize } from "../store/access.js";
import { newObjectAccess } from "./access-headers.js";
import { checksumHeader, storedEncoding } from "./body/checksums.js";
import type { BucketCall, ObjectCall } from "./call.js";
import { lockFrom } from "./lock-headers.js";
import { expirationHeader } from "./operations/lifecycle-header.js";
import { invalidArgument } from "./parameters.js";
import { parseTaggingHeader } from "./tags.js";

export const METADATA_PREFIX = "x-amz-meta-";

export const REDIRECT_HEADER = "x-amz-website-redirect-location";

const MAX_METADATA_BYTES = 2048;
const MAX_REDIRECT_BYTES = 2048;

function describedBy(request: HeaderMap): ObjectAttributes {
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

function withRedirect(headers: HeaderMap, location: string | undefined): HeaderMap {
  if (location === undefined && headers[REDIRECT_HEADER] === undefined) return headers;
  const { [REDIRECT_HEADER]: _, ...rest } = headers;
  if (location === undefined) return rest;
  if (location.length <= MAX_REDIRECT_BYTES && /^(?:\/|https?:\/\/)/.test(location))
    return { ...rest, [REDIRECT_HEADER]: location };
  throw invalidArgument(
    REDIRECT_HEADER,
    location,
    "A redirect starts with /, http:// or https://, and has at most 2 KiB.",
  );
}

/** What a copy takes over from its source. Owner, ACL, lock and redirect never are. */
export interface Inherited {
  description?: Pick<ObjectAttributes, "headers" | "metadata">;
  tags?: Tag[];
}

/** What a write's headers say of the new object, each checked against what the caller may do. */
export function newObjectAttributes(
  call: BucketCall,
  key: string,
  request: HeaderMap,
  inherited: Inherited = {},
): ObjectAttributes {
  const { headers, metadata } = inherited.description ?? describedBy(request);
  const tags = inherited.tags ?? parseTaggingHeader(request["x-amz-tagging"]);
  if (tags?.length) authorize(call.caller, "PutObjectTagging", { bucket: call.bucket, key, creating: true });
  return {
    headers: withRedirect(headers, request[REDIRECT_HEADER]),
    metadata,
    tags: tags?.length ? tags : undefined,
    ...newObjectAccess(call, request),
    ...lockFrom(call, key, request),
  };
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
  const expiration = bucket.settings.lifecycle && expirationHeader(bucket.settings, { ...version, key: object.key });
  if (expiration) headers["x-amz-expiration"] = expiration;
  return headers;
}

/** What a reply says of a new version, apart from its ETag and checksum. */
export function versionHeaders(call: ObjectCall, written: Written, attributes?: ObjectAttributes): HeaderMap {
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
