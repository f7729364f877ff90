/** Passes the page's requests to the other APIs under the user's key, so that their checks are the only ones. */
import { StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import { checkBucketName } from "../../base/names.js";
import { canonicalQuery, signatureHeaders } from "../../base/signing.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { decodePath, encodePath, queryPairs, toByteString } from "../../http/url.js";
import { createAdminApi } from "../pipeline.js";
import type { Call } from "./call.js";
import { RELAYED_TYPE, STORED_CACHE_HEADER } from "./protocol.js";

/** Has no dot, so it never names a bucket. */
const S3_HOST = "console";
const PASSED_HEADER =
  /^(?:content-(?:length|md5|type)|transfer-encoding|range|if-.*|user-agent|x-amz-.*|x-ttl|x-cdn-enabled|x-log-retention)$/;

/** Path and query come as parameters, because a browser would resolve the `..` in a key. */
function innerRequest({ http, query }: Call): HttpRequest {
  return {
    method: http.method,
    path: toByteString(query.get("path") ?? "/"),
    query: toByteString(query.get("query") ?? ""),
    headers: Object.fromEntries(Object.entries(http.headers).filter(([name]) => PASSED_HEADER.test(name))),
    body: http.body,
    secure: http.secure,
    forwardedHost: http.forwardedHost ?? http.headers.host,
    peerAddress: () => http.peerAddress(),
  };
}

export function callS3(call: Call, change: Partial<HttpRequest> = {}): Promise<HttpResponse> {
  const request = { ...innerRequest(call), ...change };
  const { method } = request;
  const path = encodePath(decodePath(request.path));
  // The S3 port also serves what is not S3, under names that no bucket can have.
  if (path !== "/") checkBucketName(/^\/([^/]*)/.exec(path)?.[1] ?? "");
  const query = canonicalQuery(queryPairs(request.query));
  const signing = { method, path, query, host: S3_HOST, key: call.key, region: call.config.region };
  const headers: HeaderMap = { ...signatureHeaders({ ...signing, headers: request.headers }), host: S3_HOST };
  return call.s3({ ...request, path, query, headers });
}

export async function relayToS3(call: Call): Promise<HttpResponse> {
  const response = await callS3(call);
  const { "content-encoding": _, "cache-control": caching, ...headers } = response.headers;
  if (call.http.method === "HEAD")
    return { ...response, headers: { ...response.headers, ...(caching && { [STORED_CACHE_HEADER]: caching }) } };
  return { ...response, headers: { ...headers, "content-type": RELAYED_TYPE } };
}

export function relayToCdn(call: Call): Promise<HttpResponse> {
  const request = innerRequest(call);
  if (!request.path.startsWith("/cdn/")) throw new StoreError("InvalidURI");
  return call.cdnAs(call.key)(request);
}

export function relayToAdmin(call: Call): Promise<HttpResponse> {
  // The proof vouches for the whole request.
  return createAdminApi(call, () => ({ key: call.key, checkBody() {} }))(innerRequest(call));
}
