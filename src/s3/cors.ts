/** What a browser is told about a request from another origin. */
import type { CorsRule } from "../base/bucket-settings.js";
import { StoreError } from "../base/errors.js";
import type { Bucket, HeaderMap } from "../base/model.js";
import { isBucketName } from "../base/names.js";
import type { HttpRequest, HttpResponse } from "../http/types.js";
import { CORS_METHODS, type CrossOriginRequest, defaultCorsFor, everyHeaderOf, matchCorsRule } from "../store/cors.js";
import type { Store } from "../store/store.js";
import type { Address } from "./address.js";
import { emptyResponse } from "./xml/documents.js";

const VARY = "Origin, Access-Control-Request-Headers, Access-Control-Request-Method";

/** A preflight has no signature, so a name means the bucket that it means to an anonymous caller. */
async function bucketAt({ driver }: Store, { bucketName }: Address): Promise<Bucket | undefined> {
  return isBucketName(bucketName) ? driver.findBucket(bucketName, undefined) : undefined;
}

function crossOriginRequest({ method, headers }: HttpRequest): CrossOriginRequest {
  const names = (headers["access-control-request-headers"] ?? "").toLowerCase().split(",");
  return {
    origin: headers.origin ?? "",
    method: headers["access-control-request-method"] ?? method,
    headers: names.map((name) => name.trim()).filter(Boolean),
  };
}

function allowingHeaders(rule: CorsRule, request: CrossOriginRequest): HeaderMap {
  const anyOrigin = rule.origins.includes("*");
  const headers: HeaderMap = {
    "access-control-allow-origin": anyOrigin ? "*" : request.origin,
    "access-control-allow-methods": rule.methods.join(", "),
  };
  if (!anyOrigin) headers["access-control-allow-credentials"] = "true";
  if (request.headers.length > 0) headers["access-control-allow-headers"] = request.headers.join(", ");
  if (rule.exposed.length > 0) headers["access-control-expose-headers"] = rule.exposed.join(", ");
  if (rule.maxAgeSeconds !== undefined) headers["access-control-max-age"] = String(rule.maxAgeSeconds);
  return headers;
}

/** Answers OPTIONS. The query is not read: a presigned URL's signature is for the request that follows. */
export async function preflight(store: Store, http: HttpRequest, address: Address): Promise<HttpResponse> {
  const request = crossOriginRequest(http);
  if (!request.origin) throw new StoreError("BadRequest", "A preflight needs an Origin header.");
  if (!CORS_METHODS.includes(request.method)) {
    throw new StoreError("BadRequest", `Access-Control-Request-Method must be one of ${CORS_METHODS.join(", ")}.`);
  }
  const bucket = await bucketAt(store, address);
  const fallback = defaultCorsFor(store, bucket);
  if (!bucket && !fallback && address.bucketName) throw new StoreError("NoSuchBucket");
  const rule = matchCorsRule(fallback ? [fallback] : (bucket?.settings.cors ?? []), request);
  if (rule) return emptyResponse(200, { ...allowingHeaders(rule, request), vary: VARY });
  throw new StoreError("AccessForbidden", undefined, {
    details: { Method: request.method, ResourceType: address.key ? "OBJECT" : "BUCKET" },
    headers: { vary: VARY },
  });
}

/** For a request that has an Origin, whatever came of it. Never fails: the reply may acknowledge a write. */
export async function addCorsHeaders(
  store: Store,
  http: HttpRequest,
  address: Address,
  response: HttpResponse,
): Promise<void> {
  if (http.method === "OPTIONS") return;
  const bucket = await bucketAt(store, address).catch((error: unknown) => {
    store.log.warn({ err: error }, "A bucket's CORS rules could not be read");
    return "unknown" as const;
  });
  if (bucket === "unknown") return;
  const fallback = defaultCorsFor(store, bucket);
  const rules = fallback ? [{ ...fallback, exposed: everyHeaderOf(response.headers) }] : bucket?.settings.cors;
  if (!rules) return;
  const request = crossOriginRequest(http);
  const rule = matchCorsRule(rules, request);
  Object.assign(response.headers, rule && allowingHeaders(rule, request), { vary: VARY });
}
