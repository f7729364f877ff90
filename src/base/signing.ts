/** The parts of AWS Signature Version 4 that a server and a client share. */

import { createHmac } from "node:crypto";
import { isoDate } from "./dates.js";
import { hashHex } from "./digests.js";
import { encodeComponent, encodePath } from "./escapes.js";
import type { HeaderMap } from "./model.js";

export const ALGORITHM = "AWS4-HMAC-SHA256";
export const UNSIGNED_PAYLOAD = "UNSIGNED-PAYLOAD";
export const SIGNED_CHUNKS = `STREAMING-${ALGORITHM}-PAYLOAD`;
export const EMPTY_SHA256 = hashHex("sha256", "");

const MAX_CACHED_KEYS = 1024;
const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;

function padded(key: Buffer, pad: number, room: number): Buffer {
  const block = Buffer.alloc(BLOCK_BYTES + room, pad);
  for (const [index, byte] of key.entries()) block[index] = byte ^ pad;
  return block;
}

/** The key that a secret gives for one scope, `day/region/service/aws4_request`. */
export class SigningKey {
  private inner: Buffer;
  private readonly outer: Buffer;
  private readonly key: Buffer;

  constructor(
    secret: string,
    readonly scope: string,
  ) {
    this.key = scope
      .split("/")
      .reduce<Buffer>((key, part) => createHmac("sha256", key).update(part).digest(), Buffer.from(`AWS4${secret}`));
    this.inner = padded(this.key, 0x36, 0);
    this.outer = padded(this.key, 0x5c, DIGEST_BYTES);
  }

  /** HMAC-SHA256 of a byte string, in hex. Two one-shot hashes over kept pads cost less than `createHmac`. */
  sign(text: string): string {
    if (this.inner.length !== BLOCK_BYTES + text.length) this.inner = padded(this.key, 0x36, text.length);
    this.inner.write(text, BLOCK_BYTES, "latin1");
    this.outer.write(hashHex("sha256", this.inner), BLOCK_BYTES, "hex");
    return hashHex("sha256", this.outer);
  }
}

/** By secret, then by scope: joining the two into one name would cost as much as a hash. */
const cachedKeys = new Map<string, Map<string, SigningKey>>();
let cachedCount = 0;

export function signingKey(secret: string, scope: string): SigningKey {
  const cached = cachedKeys.get(secret)?.get(scope);
  if (cached) return cached;
  if (++cachedCount > MAX_CACHED_KEYS) {
    cachedKeys.clear();
    cachedCount = 1;
  }
  const key = new SigningKey(secret, scope);
  cachedKeys.set(secret, (cachedKeys.get(secret) ?? new Map<string, SigningKey>()).set(scope, key));
  return key;
}

/** A time in the form `20130524T000000Z`. */
export function timestampOf(time: number): string {
  return isoDate(time).replace(/[-:]|\.\d+/g, "");
}

export function stringToSign(timestamp: string, scope: string, canonicalRequest: string | Buffer): string {
  return `${ALGORITHM}\n${timestamp}\n${scope}\n${hashHex("sha256", canonicalRequest)}`;
}

/** For a chunk or the trailer of an `aws-chunked` body, whose signature chains to the `previous` one. */
export function chunkStringToSign(
  { key, timestamp }: { key: SigningKey; timestamp: string },
  previous: string,
  kind: "PAYLOAD" | "TRAILER",
  sha256: string,
): string {
  const hashes = kind === "PAYLOAD" ? `${EMPTY_SHA256}\n${sha256}` : sha256;
  return `${ALGORITHM}-${kind}\n${timestamp}\n${key.scope}\n${previous}\n${hashes}`;
}

const compare = (left: string, right: string): number => (left < right ? -1 : left > right ? 1 : 0);

export function canonicalQuery(pairs: [name: string, value: string][]): string {
  return pairs
    .map(([name, value]) => [encodeComponent(name), encodeComponent(value)] as const)
    .sort((left, right) => compare(left[0], right[0]) || compare(left[1], right[1]))
    .map(([name, value]) => `${name}=${value}`)
    .join("&");
}

const LOOSE_SPACE = /^ | $| {2}|\t/;

/** `String#trim` and `\s` would also take the byte 0xA0, which is part of many UTF-8 characters. */
export function canonicalHeader(name: string, value: string): string {
  return `${name}:${LOOSE_SPACE.test(value) ? value.replace(/[ \t]+/g, " ").replace(/^ | $/g, "") : value}\n`;
}

export interface RequestToSign {
  method: string;
  url: string | URL;
  /** All of them are signed. Values are byte strings. */
  headers?: HeaderMap;
  key: { id: string; secret: string };
  region?: string;
  service?: string;
  /** The body's SHA-256 in hex. Without it the body is not signed. */
  payloadHash?: string;
  now?: number;
}

/** The headers to send: those given, in lower case, and the signature's. `host` is left to the HTTP client. */
export function signRequest({ url, ...request }: RequestToSign): HeaderMap {
  const { host, pathname, searchParams } = new URL(url);
  return signatureHeaders({
    ...request,
    host,
    path: encodePath(decodeURIComponent(pathname)),
    query: canonicalQuery([...searchParams]),
  });
}

/** For a path and query that are already canonical. Unlike a URL, such a path can hold `..`. */
export function signatureHeaders(
  request: Omit<RequestToSign, "url"> & { host: string; path: string; query: string },
): HeaderMap {
  const { method, key, region = "us-east-1", service = "s3", payloadHash = UNSIGNED_PAYLOAD } = request;
  const timestamp = timestampOf(request.now ?? Date.now());
  const scope = `${timestamp.slice(0, 8)}/${region}/${service}/aws4_request`;
  const headers: HeaderMap = {
    ...Object.fromEntries(Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value])),
    "x-amz-content-sha256": payloadHash,
    "x-amz-date": timestamp,
  };
  const signed = Object.entries({ host: request.host, ...headers }).sort(([left], [right]) => compare(left, right));
  const names = signed.map(([name]) => name).join(";");
  const canonical = [
    method,
    request.path,
    request.query,
    signed.map(([name, value]) => canonicalHeader(name, value)).join(""),
    names,
    payloadHash,
  ].join("\n");
  const signature = signingKey(key.secret, scope).sign(
    stringToSign(timestamp, scope, Buffer.from(canonical, "latin1")),
  );
  headers.authorization = `${ALGORITHM} Credential=${key.id}/${scope}, SignedHeaders=${names}, Signature=${signature}`;
  return headers;
}
