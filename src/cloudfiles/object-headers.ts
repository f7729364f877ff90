import type * as MimeTypes from "mime-types";
import type { WriteConditions } from "../base/conditions.js";
import { StoreError } from "../base/errors.js";
import {
  type HeaderMap,
  type Manifest,
  type ObjectAttributes,
  type ObjectInfo,
  STORED_HEADERS,
} from "../base/model.js";
import { onFirstUse } from "../base/on-first-use.js";
import { decodePath, encodePath } from "../http/url.js";
import type { ObjectCall } from "./call.js";
import { addMetadata, mergeMetadata } from "./metadata.js";

export const DEFAULT_CONTENT_TYPE = "application/octet-stream";
const LATEST_SECOND = 9_999_999_999;

const CORS_HEADERS = [
  "origin",
  ...[
    "allow-credentials",
    "allow-methods",
    "allow-origin",
    "expose-headers",
    "max-age",
    "request-headers",
    "request-method",
  ].map((name) => `access-control-${name}`),
];
const KEPT_HEADERS = [...STORED_HEADERS, "x-robots-tag", ...CORS_HEADERS];
/** Once an object has one of these, only a PUT or a copy changes it. */
const FIXED_HEADERS = ["content-type", ...CORS_HEADERS];

const mimeTypes = onFirstUse<typeof MimeTypes>("mime-types");

const bad = (message: string): StoreError => new StoreError("InvalidArgument", message);

export function guessContentType(key: string): string {
  return (key.includes(".") && mimeTypes().lookup(key)) || DEFAULT_CONTENT_TYPE;
}

export const isTrue = (value: string | undefined): boolean => /^(?:true|1|yes|on|t|y)$/i.test(value ?? "");

/** In milliseconds. `X-Delete-After` wins, as in Swift. */
export function deleteAtFrom(deleteAt: string | undefined, deleteAfter: string | undefined): number | undefined {
  const [name, text] = deleteAfter === undefined ? ["X-Delete-At", deleteAt] : ["X-Delete-After", deleteAfter];
  if (text === undefined) return undefined;
  if (!/^-?\d+$/.test(text)) throw bad(`Non-integer ${name}`);
  const now = Math.floor(Date.now() / 1000);
  const second = Math.min(Number(text) + (deleteAfter === undefined ? 0 : now), LATEST_SECOND);
  if (second <= now) throw bad(`${name} in past`);
  return second * 1000;
}

function dynamicManifest(header: string | undefined): Manifest | undefined {
  if (header === undefined) return undefined;
  const [, container, prefix] = /^([^/]+)\/(.*)$/s.exec(decodePath(header)) ?? [];
  if (container === undefined || prefix === undefined || /[?&]/.test(header)) {
    throw bad("X-Object-Manifest must be in the format container/prefix");
  }
  return { kind: "dynamic", container, prefix };
}

/** What a request says of an object, laid over `base`. */
export function attributesFrom({ http, object }: ObjectCall, base?: Partial<ObjectAttributes>): ObjectAttributes {
  const request = http.headers;
  const headers = { ...base?.headers };
  for (const name of KEPT_HEADERS) {
    const value = request[name];
    if (value) headers[name] = value;
    else if (value === "" && name !== "content-type") delete headers[name];
  }
  if (!headers["content-type"] || isTrue(request["x-detect-content-type"]))
    headers["content-type"] = guessContentType(object.key);
  return {
    ...base,
    headers,
    metadata: mergeMetadata(base?.metadata, request, "object"),
    deleteAt: deleteAtFrom(request["x-delete-at"], request["x-delete-after"]) ?? base?.deleteAt,
    manifest: dynamicManifest(request["x-object-manifest"]) ?? base?.manifest,
  };
}

/** A POST replaces the metadata and the expiry. What S3 gave the object, such as tags and a storage class, stays. */
export function attributesAfterPost(call: ObjectCall, before: ObjectAttributes): ObjectAttributes {
  const attributes = attributesFrom(call, { ...before, metadata: {}, deleteAt: undefined });
  for (const name of FIXED_HEADERS) {
    const value = before.headers[name];
    if (value) attributes.headers[name] = value;
  }
  if (before.manifest?.kind === "static") attributes.manifest = before.manifest;
  // A retention that has run out would keep the bucket's default off the new version.
  if (before.retention && before.retention.until <= Date.now()) attributes.retention = undefined;
  return attributes;
}

export function writeConditionsFrom({
  "if-match": ifMatch,
  "if-none-match": ifNoneMatch,
}: HeaderMap): WriteConditions | undefined {
  if (ifNoneMatch !== undefined && ifNoneMatch !== "*") throw bad("If-None-Match only supports *");
  return (ifMatch ?? ifNoneMatch) === undefined ? undefined : { ifMatch, ifNoneMatch };
}

export const timestamp = (time: number): string => (time / 1000).toFixed(5);

/** An object whose ETag is not its MD5 is marked as large, so that clients do not compare the two. */
export function objectHeaders({ etag, modified, attributes, multipart }: ObjectInfo): HeaderMap {
  const { manifest, deleteAt } = attributes;
  const headers: HeaderMap = {
    "content-type": DEFAULT_CONTENT_TYPE,
    ...attributes.headers,
    etag: manifest || multipart ? `"${etag}"` : etag,
    "x-timestamp": timestamp(modified),
  };
  if (deleteAt !== undefined) headers["x-delete-at"] = String(deleteAt / 1000);
  if (manifest?.kind === "dynamic")
    headers["x-object-manifest"] = encodePath(`${manifest.container}/${manifest.prefix}`);
  else if (manifest || multipart) headers["x-static-large-object"] = "True";
  return addMetadata(headers, attributes.metadata, "object");
}
