import { parseDate } from "../../base/dates.js";
import { sameSecret } from "../../base/digests.js";
import { type ErrorCode, StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import { rememberLast } from "../../base/remember-last.js";
import {
  ALGORITHM,
  EMPTY_SHA256,
  signingKey,
  stringToSign,
  timestampOf,
  UNSIGNED_PAYLOAD,
} from "../../base/signing.js";
import type { HttpRequest } from "../../http/types.js";
import { fromByteString } from "../../http/url.js";
import { canonicalRequest, otherCanonicalRequests, type SignedParts } from "./canonical-request.js";
import { checkNotExpired, MAX_SKEW_MS, requestTime } from "./clock.js";
import { type AuthContext, mismatch, requireKey, type Signer } from "./signer.js";

const MAX_EXPIRES_SECONDS = 7 * 86_400;
const AUTHORIZATION = /^AWS4-HMAC-SHA256 +Credential=([^, ]+)[, ]+SignedHeaders=([^, ]+)[, ]+Signature=([^, ]+)$/;
export const CREDENTIAL = /^(.+?)\/(\d{8}\/[!-.0-~]{0,64}\/s3\/aws4_request)$/;
export const TIMESTAMP = /^\d{8}T\d{6}Z$/;

const splitNames = rememberLast((signedHeaders): readonly string[] => signedHeaders.split(";"));
const parseCredential = rememberLast((credential) => {
  const [, id, scope] = CREDENTIAL.exec(credential) ?? [];
  return { id, scope };
});

/** What a request says of its own signature. */
interface Claim extends SignedParts {
  credential: string;
  signature: string;
  timestamp: string;
  signedAt: number;
}

/** Else whoever holds a signed request could add a header that changes what it does. */
function checkHeadersSigned(headers: HeaderMap, names: readonly string[]): void {
  let unsigned = names.includes("host") ? "" : "host";
  for (const name in headers) {
    // The payload's hash has its own line in the canonical request.
    if (name.startsWith("x-amz-") && name !== "x-amz-content-sha256" && !names.includes(name)) {
      unsigned += unsigned ? `, ${name}` : name;
    }
  }
  if (!unsigned) return;
  throw new StoreError("AccessDenied", "The request has headers that must be signed and are not.", {
    details: { HeadersNotSigned: unsigned },
  });
}

function verify<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
  claim: Claim,
): Signer<Key> {
  const { presigned, timestamp, signature, signedAt, payloadHash } = claim;
  const malformed: ErrorCode = presigned ? "AuthorizationQueryParametersError" : "AuthorizationHeaderMalformed";
  const { id, scope } = parseCredential(claim.credential);
  if (!id || !scope) throw new StoreError(malformed, "The credential must be KEY/YYYYMMDD/REGION/s3/aws4_request.");
  if (!scope.startsWith(timestamp.slice(0, 8))) {
    throw new StoreError(malformed, "The credential's date is not the request's.");
  }
  const key = requireKey(context, id);
  checkHeadersSigned(request.headers, claim.headerNames);

  const derived = signingKey(key.secret, scope);
  const matches = (canonical: string | Buffer): boolean =>
    sameSecret(signature, derived.sign(stringToSign(timestamp, scope, canonical)));
  const canonical = canonicalRequest(request, claim);
  if (!matches(canonical) && !otherCanonicalRequests(request, claim).some(matches)) {
    throw mismatch(id, signature, {
      StringToSign: stringToSign(timestamp, scope, Buffer.from(canonical, "latin1")),
      CanonicalRequest: canonical,
    });
  }
  const chunkSigning = payloadHash.startsWith("STREAMING-") ? { key: derived, timestamp, seed: signature } : undefined;
  return { key, version: 4, presigned, signedAt, payloadHash, chunkSigning };
}

function declaredPayloadHash(headers: HeaderMap): string {
  const declared = headers["x-amz-content-sha256"];
  if (declared !== undefined) return declared;
  // General signers such as curl's leave the header out. With no body its value is known.
  if (headers["transfer-encoding"] === undefined && Number(headers["content-length"] ?? 0) === 0) return EMPTY_SHA256;
  throw new StoreError("InvalidRequest", "A signed request with a body needs the x-amz-content-sha256 header.");
}

export function verifyV4Header<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
  authorization: string,
): Signer<Key> {
  const { headers } = request;
  const fields = AUTHORIZATION.exec(authorization);
  if (!fields) throw new StoreError("AuthorizationHeaderMalformed");
  const signedHeaders = fields[2] as string;
  const date = headers["x-amz-date"] ?? headers.date ?? "";
  const signedAt = requestTime(date, context.now);
  return verify(request, context, {
    presigned: false,
    credential: fromByteString(fields[1] as string),
    signature: fields[3] as string,
    signedHeaders,
    headerNames: splitNames(signedHeaders),
    timestamp: TIMESTAMP.test(date) ? date : timestampOf(signedAt),
    signedAt,
    payloadHash: declaredPayloadHash(headers),
  });
}

const badQuery = (message: string): StoreError => new StoreError("AuthorizationQueryParametersError", message);

export function verifyV4Query<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
): Signer<Key> {
  const { query, now } = context;
  const required = (name: string): string => {
    const value = query.get(name);
    if (!value) throw badQuery(`A presigned URL needs the parameter ${name}.`);
    return value;
  };
  if (required("X-Amz-Algorithm") !== ALGORITHM) throw badQuery(`X-Amz-Algorithm must be ${ALGORITHM}.`);
  const credential = required("X-Amz-Credential");
  const signature = required("X-Amz-Signature");
  const signedHeaders = required("X-Amz-SignedHeaders");
  const timestamp = required("X-Amz-Date");
  const expires = required("X-Amz-Expires");

  const signedAt = TIMESTAMP.test(timestamp) ? parseDate(timestamp) : undefined;
  if (signedAt === undefined) throw badQuery("X-Amz-Date must have the form YYYYMMDDTHHMMSSZ.");
  if (!/^-?\d+$/.test(expires) || Number(expires) > MAX_EXPIRES_SECONDS) {
    throw badQuery(`X-Amz-Expires must be a number of seconds, at most ${MAX_EXPIRES_SECONDS}.`);
  }
  if (signedAt > now + MAX_SKEW_MS) throw new StoreError("AccessDenied", "Request is not valid yet");
  checkNotExpired(signedAt + Number(expires) * 1000, now);

  const headerNames = splitNames(signedHeaders);
  const signedHash = headerNames.includes("x-amz-content-sha256") ? request.headers["x-amz-content-sha256"] : undefined;
  const payloadHash = query.get("X-Amz-Content-Sha256") ?? signedHash ?? UNSIGNED_PAYLOAD;
  return verify(request, context, {
    presigned: true,
    credential,
    signature,
    signedHeaders,
    headerNames,
    timestamp,
    signedAt,
    payloadHash,
  });
}
