import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { mapBounded } from "../src/base/concurrency.js";
import { hashHex } from "../src/base/digests.js";
import { signRequest } from "../src/base/signing.js";

const BULK_CONNECTIONS = 32;
const IDLE_TIMEOUT_MS = 120_000;

/** A bucket or container to send requests to. With neither a key nor a session they go unsigned. */
export interface Endpoint {
  url: string;
  bucket: string;
  key?: { id: string; secret: string };
  region?: string;
  /** What a Cloud Files login gave. */
  session?: { accountPath: string; token: string };
}

export interface Operation {
  method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE" | "OPTIONS";
  /** Must need no escaping. Absent for the bucket itself. */
  key?: string;
  /** Escaped already, and without the question mark. */
  query?: string;
  /** Sent unsigned. */
  headers?: Record<string, string>;
  body?: string;
}

export interface WireRequest {
  method: Operation["method"];
  path: string;
  headers: Record<string, string>;
  body?: string;
}

export function toWire(
  endpoint: Endpoint,
  { method, key, query, headers, body }: Operation,
  payloadHash = hashHex("sha256", body ?? ""),
): WireRequest {
  const { session, bucket } = endpoint;
  const path = `${session?.accountPath ?? ""}/${bucket}${key === undefined ? "" : `/${key}`}${query ? `?${query}` : ""}`;
  const url = new URL(path, endpoint.url);
  const signed = endpoint.key && signRequest({ method, url, key: endpoint.key, region: endpoint.region, payloadHash });
  const token = session && { "x-auth-token": session.token };
  return { method, path, headers: { ...headers, ...signed, ...token, host: url.host }, body };
}

/** Begins a request. The caller writes the body and ends it; `reply` rejects unless the status is 2xx. */
export function open(
  url: string,
  { method, path, headers }: WireRequest,
): { request: http.ClientRequest; reply: Promise<http.IncomingMessage> } {
  const request = (url.startsWith("https:") ? https : http).request(url, { method, path, headers });
  request.setTimeout(IDLE_TIMEOUT_MS, () => request.destroy(new Error(`${method} ${url}${path} timed out.`)));
  const reply = new Promise<http.IncomingMessage>((resolve, reject) => {
    request.on("response", resolve).on("error", reject);
  }).then(async (response) => {
    if (response.statusCode !== undefined && response.statusCode < 300) return response;
    throw new Error(`${method} ${url}${path} gave ${response.statusCode}: ${await buffer(response)}`);
  });
  return { request, reply };
}

export async function send(endpoint: Endpoint, operation: Operation): Promise<string> {
  const { request, reply } = open(endpoint.url, toWire(endpoint, operation));
  request.end(operation.body);
  return (await buffer(await reply)).toString();
}

/** For setting up and clearing away, never for measuring. */
export async function sendAll(endpoint: Endpoint, operations: Operation[]): Promise<void> {
  await mapBounded(operations, BULK_CONNECTIONS, (operation) => send(endpoint, operation));
}

export function storeAll(endpoint: Endpoint, objects: Pick<Operation, "key" | "body">[]): Promise<void> {
  return sendAll(
    endpoint,
    objects.map((object) => ({ method: "PUT", ...object })),
  );
}
