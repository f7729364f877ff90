import { isIP } from "node:net";
import { hexToBase64 } from "../../../src/base/digests.js";
import { encodePath } from "../../../src/base/escapes.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { canonicalQuery, signatureHeaders } from "../../../src/base/signing.js";
import type { Origin } from "./connections.js";
import type { Route } from "./dispatcher.js";

export interface ObjectRequest {
  method: "GET" | "HEAD" | "PUT" | "DELETE";
  bucket: string;
  key: string;
  query?: Record<string, string | undefined>;
  headers?: HeaderMap;
  /** For `x-amz-content-sha256`. Without it the body is not signed. */
  payloadHash?: string;
}

export interface SignedRequest {
  origin: Origin;
  method: string;
  target: string;
  headers: HeaderMap;
}

export const md5Header = (hex: string | undefined): HeaderMap => ({ "content-md5": hexToBase64(hex) });

export function signed(request: ObjectRequest, { url, region, identity }: Route, pathStyle: boolean): SignedRequest {
  const { method, bucket, key, query, payloadHash } = request;
  const secure = url.protocol === "https:";
  const hostname = url.hostname.replace(/^\[|\]$/g, "");
  // A wildcard certificate covers one label, so a name with a dot cannot be a host under TLS.
  const isInPath = pathStyle || (secure && bucket.includes(".")) || isIP(hostname) !== 0;
  const subdomain = isInPath ? "" : `${bucket}.`;
  const host = subdomain + url.host;
  const path = `${url.pathname.replace(/\/$/, "")}${isInPath ? `/${bucket}` : ""}/${encodePath(key)}`;
  const search = query
    ? canonicalQuery(Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined))
    : "";
  const { accessKeyId: id, secretAccessKey: secret, sessionToken } = identity;
  const headers = signatureHeaders({
    method,
    host,
    path,
    query: search,
    headers: sessionToken ? { ...request.headers, "x-amz-security-token": sessionToken } : request.headers,
    key: { id, secret },
    region,
    payloadHash,
  });
  headers.host = host;
  const origin = { hostname: subdomain + hostname, port: Number(url.port) || (secure ? 443 : 80), secure };
  return { origin, method, target: search ? `${path}?${search}` : path, headers };
}
