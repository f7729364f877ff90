/** Estimates, in bytes, of the memory that a request or its reply can hold. */
import { MAX_BULK_DELETES, MAX_LINE_BYTES } from "../cloudfiles/operations/bulk-delete.js";
import { WRITE_SLICE_BYTES } from "../http/limits.js";
import type { HttpRequest, HttpResponse } from "../http/types.js";
import { parseQuery } from "../http/url.js";
import { MAX_DOCUMENT_BYTES as MAX_DELETE_BYTES } from "../s3/operations/delete.js";
import { MAX_DOCUMENT_BYTES as MAX_PART_LIST_BYTES } from "../s3/operations/multipart.js";
import { MAX_MANIFEST_BYTES } from "../store/large-object-segments.js";

export type Api = "s3" | "cloudFiles";

const MIB = 1024 * 1024;

export const SMALL_WEIGHT = 16 * 1024;
/** Two socket buffers, and the blocks on their way to a worker. */
const UPLOAD_WEIGHT = 4 * MIB;
/** A read buffer, and what the socket has not yet taken. */
const DOWNLOAD_WEIGHT = 2 * WRITE_SLICE_BYTES;
const LISTING_WEIGHT = MIB;
const COPY_WEIGHT = MIB;
/** A body is held as it arrived, gathered, and then as text and parsed or in a worker's hands. */
const COPIES_OF_A_BODY = 4;
/** The most that a body which is read whole can have, by the parameter that selects its operation. */
const DOCUMENT_BYTES = {
  delete: MAX_DELETE_BYTES,
  "multipart-manifest": MAX_MANIFEST_BYTES,
  "bulk-delete": MAX_BULK_DELETES * (MAX_LINE_BYTES + 1),
};

const LISTING_QUERY = /(?:^|&)(?:list-type|prefix|delimiter|marker|max-keys|versions|uploads|format|limit)(?:[=&]|$)/;

/** Infinite if the client has not said. */
function bodyLength(api: Api, { headers }: HttpRequest): number {
  const length = headers["content-length"];
  if (length === undefined && headers["transfer-encoding"] === undefined) return 0;
  const isFramed = api === "s3" && headers["x-amz-content-sha256"]?.startsWith("STREAMING-");
  const stated = Number(length ?? (isFramed ? headers["x-amz-decoded-content-length"] : undefined));
  return Number.isInteger(stated) && stated >= 0 ? stated : Number.POSITIVE_INFINITY;
}

function mostHeldOfBody({ method, query }: HttpRequest): number {
  try {
    const names = parseQuery(query);
    const limits = Object.entries(DOCUMENT_BYTES).flatMap(([name, limit]) => (names.has(name) ? limit : []));
    if (method === "POST" && names.has("uploadId")) limits.push(MAX_PART_LIST_BYTES);
    return Math.max(UPLOAD_WEIGHT, COPIES_OF_A_BODY * Math.max(...limits));
  } catch {
    // The API refuses such a query before it reads the body.
    return UPLOAD_WEIGHT;
  }
}

export function requestWeight(api: Api, request: HttpRequest): number {
  const { method, query, headers } = request;
  const body = COPIES_OF_A_BODY * bodyLength(api, request);
  const weight = body > UPLOAD_WEIGHT ? Math.min(body, mostHeldOfBody(request)) : SMALL_WEIGHT + body;
  if (method === "GET") return query !== "" && LISTING_QUERY.test(query) ? Math.max(weight, LISTING_WEIGHT) : weight;
  if (method !== "COPY" && (headers["x-amz-copy-source"] ?? headers["x-copy-from"]) === undefined) return weight;
  // A whole object shares its source's bytes. A part of one is read and written.
  return Math.max(weight, headers["x-amz-copy-source-range"] === undefined ? COPY_WEIGHT : UPLOAD_WEIGHT);
}

export function replyWeight({ body, length = 0 }: HttpResponse): number {
  if (body === undefined) return 0;
  // Text is held twice: as it is, and encoded.
  if (typeof body === "string") return 2 * body.length;
  return Buffer.isBuffer(body) ? body.length : Math.min(2 * length, DOWNLOAD_WEIGHT);
}
