/** What a write's headers say of the new object. */

import { authorize } from "../../access/evaluator.js";
import type { WriteConditions } from "../../base/conditions.js";
import { StoreError } from "../../base/errors.js";
import { type HeaderMap, type ObjectAttributes, STORED_HEADERS, type Tag } from "../../base/model.js";
import { storedEncoding } from "../body/checksums.js";
import type { ObjectCall } from "../call.js";
import { invalidArgument } from "../parameters.js";
import { parseTaggingHeader } from "../xml/tags.js";
import { newObjectAccess } from "./acl.js";
import { lockFrom } from "./lock.js";
import { storageClassFrom } from "./storage-class.js";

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
    throw new StoreError("MetadataTooLarge", `Metadata may have at most ${MAX_METADATA_BYTES} bytes.`, {
      details: { Size: String(size), MaxSizeAllowed: String(MAX_METADATA_BYTES) },
    });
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

/** What a copy takes over from its source. Owner, ACL, lock, redirect and storage class never are. */
export interface Inherited {
  description?: Pick<ObjectAttributes, "headers" | "metadata">;
  tags?: Tag[];
}

/** Each attribute is checked against what the caller may do. */
export function newObjectAttributes(call: ObjectCall, inherited: Inherited = {}): ObjectAttributes {
  const request = call.http.headers;
  const { headers, metadata } = inherited.description ?? describedBy(request);
  const tags = inherited.tags ?? parseTaggingHeader(request["x-amz-tagging"]);
  if (tags?.length)
    authorize(call.caller, "PutObjectTagging", { bucket: call.bucket, key: call.object.key, creating: true });
  return {
    headers: withRedirect(headers, request[REDIRECT_HEADER]),
    metadata,
    tags: tags?.length ? tags : undefined,
    storageClass: storageClassFrom(request),
    ...newObjectAccess(call),
    ...lockFrom(call),
  };
}

export function writeConditionsFrom(request: HeaderMap): WriteConditions | undefined {
  const { "if-match": ifMatch, "if-none-match": ifNoneMatch } = request;
  return ifMatch === undefined && ifNoneMatch === undefined ? undefined : { ifMatch, ifNoneMatch };
}
