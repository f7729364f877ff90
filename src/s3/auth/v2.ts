import { createHmac } from "node:crypto";
import { sameSecret } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import type { HttpRequest } from "../../http/types.js";
import { fromByteString, toByteString } from "../../http/url.js";
import { encodingsOf } from "./canonical-request.js";
import { checkNotExpired, requestTime } from "./clock.js";
import { type AuthContext, mismatch, requireKey, type Signer } from "./signer.js";
import { canonicalResources } from "./v2-resource.js";

interface Claim {
  id: string;
  signature: string;
  presigned: boolean;
  signedAt: number;
  headers: HeaderMap;
  /** What the date line may hold, the standard value first. */
  dateLines: string[];
}

function verify<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
  { id, signature, presigned, signedAt, headers, dateLines }: Claim,
): Signer<Key> {
  const key = requireKey(context, id);
  const start = `${request.method}\n${headers["content-md5"] ?? ""}\n${headers["content-type"] ?? ""}\n`;
  const amzLines = Object.keys(headers)
    .filter((name) => name.startsWith("x-amz-"))
    .sort()
    .map((name) => `${name}:${headers[name]}\n`)
    .join("");
  const candidates = canonicalResources(request, context, presigned).flatMap((resource) =>
    dateLines.map((date) => `${start}${date}\n${amzLines}${resource}`),
  );
  const matches = (text: string | Buffer): boolean =>
    sameSecret(signature, createHmac("sha1", key.secret).update(text).digest("base64"));
  if (!candidates.some((candidate) => encodingsOf(candidate).some(matches))) {
    throw mismatch(id, signature, { StringToSign: candidates[0] ?? "" });
  }
  return { key, version: 2, presigned, signedAt };
}

export function verifyV2Header<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
  authorization: string,
): Signer<Key> {
  const { headers } = request;
  const [, id, signature] = /^AWS +([^ ]+):([^ :]+)$/.exec(authorization) ?? [];
  if (!id || !signature) throw new StoreError("InvalidArgument", "The Authorization header must be AWS KEY:SIGNATURE.");
  const { date = "", "x-amz-date": amzDate } = headers;
  return verify(request, context, {
    id: fromByteString(id),
    signature,
    presigned: false,
    signedAt: requestTime(amzDate ?? date, context.now),
    headers,
    // x-amz-date should leave the date line empty, but some clients fill it all the same.
    dateLines: amzDate === undefined ? [date] : ["", date],
  });
}

/** A presigned URL may carry signed headers as parameters. */
function withQueryHeaders(sent: HeaderMap, query: Map<string, string>): HeaderMap {
  const headers = { ...sent };
  for (const [parameter, text] of query) {
    const name = parameter.toLowerCase();
    if (!name.startsWith("x-amz-") && name !== "content-type" && name !== "content-md5") continue;
    const value = toByteString(text);
    // Only one of two values could be signed, and a line break would let one parameter pass for two.
    if ((headers[name] ?? value) !== value || /[:\n]/.test(name) || value.includes("\n")) {
      throw new StoreError("SignatureDoesNotMatch", `The signature does not cover the value given for ${name}.`);
    }
    headers[name] = value;
  }
  return headers;
}

export function verifyV2Query<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
): Signer<Key> {
  const { query, now } = context;
  const [id, signature, expires] = [query.get("AWSAccessKeyId"), query.get("Signature"), query.get("Expires")];
  if (!id || !signature || !expires) {
    throw new StoreError("AccessDenied", "A presigned URL needs the parameters AWSAccessKeyId, Signature and Expires.");
  }
  if (!/^-?\d+$/.test(expires)) throw new StoreError("AccessDenied", "Expires must be a count of seconds since 1970.");
  checkNotExpired(Number(expires) * 1000, now);
  return verify(request, context, {
    id,
    // Base64 has no spaces: one here is a + that was not escaped.
    signature: signature.replaceAll(" ", "+"),
    presigned: true,
    signedAt: now,
    headers: withQueryHeaders(request.headers, query),
    dateLines: [expires],
  });
}
