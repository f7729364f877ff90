import { StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import { SIGNED_CHUNKS, UNSIGNED_PAYLOAD } from "../../base/signing.js";
import type { ChunkSigning, Signer } from "../auth/signer.js";
import { storedEncoding } from "./checksums.js";

const SIGNED_KINDS = [SIGNED_CHUNKS, `${SIGNED_CHUNKS}-TRAILER`];
const UNSIGNED_KINDS = "STREAMING-UNSIGNED-PAYLOAD-TRAILER";

/** How a request's headers say that its body is sent. */
export interface Framing {
  awsChunked: boolean;
  signing: ChunkSigning | undefined;
  /** Of the decoded body. */
  size: number | undefined;
  /** Of the decoded body, in hex. */
  sha256: string | undefined;
}

/** Also true for a length of 0. */
export function statesFraming(headers: HeaderMap): boolean {
  return headers["content-length"] !== undefined || headers["transfer-encoding"] !== undefined;
}

function lengthIn(headers: HeaderMap, name: string): number | undefined {
  const text = headers[name];
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw new StoreError("InvalidArgument", `${name} must be a count of bytes.`);
}

/** Without version 4 there is no keyword to say so. The coding alone does not: some clients set it on a plain body. */
function looksChunked(headers: HeaderMap): boolean {
  const encoding = headers["content-encoding"];
  if (encoding === undefined || storedEncoding(encoding) === encoding) return false;
  return headers["x-amz-decoded-content-length"] !== undefined || headers["x-amz-trailer"] !== undefined;
}

export function framingOf(headers: HeaderMap, signer: Signer<unknown> | undefined): Framing {
  const signed = signer?.payloadHash ?? UNSIGNED_PAYLOAD;
  const declared = signed === UNSIGNED_PAYLOAD ? (headers["x-amz-content-sha256"] ?? signed) : signed;
  const sha256 = /^[0-9a-f]{64}$/i.test(declared) ? declared.toLowerCase() : undefined;
  const chunksSigned = SIGNED_KINDS.includes(declared);
  const streaming = chunksSigned || declared === UNSIGNED_KINDS;
  if (!sha256 && !streaming && declared !== UNSIGNED_PAYLOAD) {
    const keywords = [UNSIGNED_PAYLOAD, UNSIGNED_KINDS, ...SIGNED_KINDS].join(", ");
    throw new StoreError("InvalidArgument", `x-amz-content-sha256 must be a SHA-256 in hex or one of ${keywords}.`);
  }
  const signing = chunksSigned ? signer?.chunkSigning : undefined;
  if (chunksSigned && !signing) throw new StoreError("InvalidRequest", "Signed chunks need a version 4 signature.");

  if (streaming || looksChunked(headers)) {
    return { awsChunked: true, signing, sha256, size: lengthIn(headers, "x-amz-decoded-content-length") };
  }
  if (headers["x-amz-trailer"]) throw new StoreError("InvalidRequest", "A trailer needs an aws-chunked body.");
  const size = headers["transfer-encoding"] === undefined ? (lengthIn(headers, "content-length") ?? 0) : undefined;
  return { awsChunked: false, signing, sha256, size };
}
