import { StoreError } from "../../base/errors.js";
import { CHECKSUM_BYTES, type ChecksumAlgorithm, type HeaderMap } from "../../base/model.js";

export const CHECKSUM_ALGORITHMS = Object.keys(CHECKSUM_BYTES) as ChecksumAlgorithm[];

const PREFIX = "x-amz-checksum-";
const NOT_CHECKSUMS = new Set([`${PREFIX}algorithm`, `${PREFIX}mode`, `${PREFIX}type`]);

export function checksumHeader(algorithm: ChecksumAlgorithm): string {
  return PREFIX + algorithm.toLowerCase();
}

function requireAlgorithm(text: string): ChecksumAlgorithm {
  const name = text.toUpperCase();
  const algorithm = CHECKSUM_ALGORITHMS.find((known) => known === name);
  if (algorithm) return algorithm;
  throw new StoreError("InvalidRequest", `The checksum algorithm must be one of ${CHECKSUM_ALGORITHMS.join(", ")}.`);
}

export function parseAlgorithm(text: string | undefined): ChecksumAlgorithm | undefined {
  return text === undefined ? undefined : requireAlgorithm(text);
}

/** `aws-chunked` describes the request, not the object. */
export function storedEncoding(contentEncoding: string): string | undefined {
  const codings = contentEncoding.split(",");
  const kept = codings.filter((coding) => coding.trim().toLowerCase() !== "aws-chunked");
  return kept.length === codings.length ? contentEncoding : kept.join(",").trim() || undefined;
}

/** The hex form of a base64 digest, if it is one of that size. */
export function digestToHex(base64: string, bytes: number): string | undefined {
  const digest = Buffer.from(base64, "base64");
  return digest.length === bytes && digest.toString("base64") === base64 ? digest.toString("hex") : undefined;
}

/** The checksum that a client sends with a body. Its value is in a header, or comes in a trailer. */
export interface ClaimedChecksum {
  algorithm: ChecksumAlgorithm;
  hex: string | undefined;
}

export function checksumToHex(algorithm: ChecksumAlgorithm, base64: string): string {
  const hex = digestToHex(base64, CHECKSUM_BYTES[algorithm]);
  if (hex !== undefined) return hex;
  throw new StoreError("BadDigest", `${checksumHeader(algorithm)} is not the base64 form of a ${algorithm} checksum.`);
}

export function trailerAlgorithm(headers: HeaderMap): ChecksumAlgorithm | undefined {
  const name = headers["x-amz-trailer"]?.toLowerCase();
  if (!name) return undefined;
  if (name.startsWith(PREFIX)) return requireAlgorithm(name.slice(PREFIX.length));
  throw new StoreError("InvalidRequest", `x-amz-trailer must name one ${PREFIX} header.`);
}

export function claimedChecksum(headers: HeaderMap): ClaimedChecksum | undefined {
  const trailing = trailerAlgorithm(headers);
  let claimed: ClaimedChecksum | undefined = trailing && { algorithm: trailing, hex: undefined };
  for (const name in headers) {
    if (!name.startsWith(PREFIX) || NOT_CHECKSUMS.has(name)) continue;
    if (claimed) throw new StoreError("InvalidRequest", `A request may have only one ${PREFIX} header or trailer.`);
    const algorithm = requireAlgorithm(name.slice(PREFIX.length));
    claimed = { algorithm, hex: checksumToHex(algorithm, headers[name] ?? "") };
  }
  const announced = parseAlgorithm(headers["x-amz-sdk-checksum-algorithm"]);
  if (announced && !claimed) {
    throw new StoreError("InvalidRequest", `The ${announced} checksum was announced, but no header or trailer has it.`);
  }
  return claimed;
}
