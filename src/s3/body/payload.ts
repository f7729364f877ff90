import { type Body, type ByteSource, limitSize, NO_BYTES, readWhole } from "../../base/bytes.js";
import { type DigestName, type Digests, digestsOf, hexToBase64 } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import type { Checksum, ChecksumAlgorithm, HeaderMap } from "../../base/model.js";
import type { Payload } from "../../base/payload.js";
import type { HttpRequest } from "../../http/types.js";
import type { Signer } from "../auth/signer.js";
import { decodeAwsChunked } from "./aws-chunked.js";
import {
  type ClaimedChecksum,
  checksumHeader,
  checksumToHex,
  claimedChecksum,
  digestToHex,
  trailerAlgorithm,
} from "./checksums.js";
import { type Framing, framingOf, statesFraming } from "./framing.js";

const MD5_BYTES = 16;

export interface PayloadOptions {
  maxSize: number;
  /** A multipart upload's: this checksum is kept even if the client sends none, and another is refused. */
  algorithm?: ChecksumAlgorithm;
  /** For a request whose `x-amz-checksum-*` headers speak of an object and not of its own body. */
  ignoreChecksumHeaders?: boolean;
}

/** What the body must hash to, in hex, and the checksum to keep. */
interface Expected {
  md5: string | undefined;
  sha256: string | undefined;
  checksum: ClaimedChecksum | undefined;
}

function contentMd5(headers: HeaderMap): string | undefined {
  const base64 = headers["content-md5"];
  if (base64 === undefined) return undefined;
  const hex = digestToHex(base64, MD5_BYTES);
  if (hex === undefined) throw new StoreError("InvalidDigest", undefined, { details: { "Content-MD5": base64 } });
  return hex;
}

function expectedChecksum(headers: HeaderMap, options: PayloadOptions): ClaimedChecksum | undefined {
  const claimed = options.ignoreChecksumHeaders ? undefined : claimedChecksum(headers);
  const algorithm = options.algorithm ?? trailerAlgorithm(headers);
  if (claimed && algorithm && claimed.algorithm !== algorithm) {
    throw new StoreError("InvalidRequest", `The upload's checksum is ${algorithm}, not ${claimed.algorithm}.`);
  }
  return claimed ?? (algorithm && { algorithm, hex: undefined });
}

function judge({ md5, sha256, checksum }: Expected, digests: Digests): Checksum | undefined {
  if (sha256 !== undefined && sha256 !== digests.SHA256) {
    throw new StoreError("XAmzContentSHA256Mismatch", undefined, {
      details: { ClientComputedContentSHA256: sha256, S3ComputedContentSHA256: digests.SHA256 ?? "" },
    });
  }
  if (md5 !== undefined && md5 !== digests.MD5) {
    throw new StoreError("BadDigest", "The body does not match Content-MD5.", {
      details: { ExpectedDigest: hexToBase64(md5), CalculatedDigest: hexToBase64(digests.MD5) },
    });
  }
  if (!checksum) return undefined;
  const { algorithm, hex } = checksum;
  if (hex !== undefined && hex !== digests[algorithm]) {
    throw new StoreError("BadDigest", `The body does not match ${checksumHeader(algorithm)}.`);
  }
  return { algorithm, type: "FULL_OBJECT", value: hexToBase64(digests[algorithm]) };
}

/** A trailing checksum is put into `checksum` when it arrives. */
function unframed(request: HttpRequest, framing: Framing, checksum: ClaimedChecksum | undefined): ByteSource {
  if (!framing.awsChunked) return request.body;
  const trailer =
    checksum && request.headers["x-amz-trailer"]
      ? {
          name: checksumHeader(checksum.algorithm),
          receive(value: string): void {
            checksum.hex = checksumToHex(checksum.algorithm, value);
          },
        }
      : undefined;
  return decodeAwsChunked(request.body, { size: framing.size, signing: framing.signing, trailer });
}

function payloadOf(
  request: HttpRequest,
  signer: Signer<unknown> | undefined,
  options: PayloadOptions,
  tooLarge: () => StoreError,
): Payload {
  const { headers } = request;
  const framing = framingOf(headers, signer);
  const { size, sha256 } = framing;
  if (size !== undefined && size > options.maxSize) throw tooLarge();
  const expected: Expected = { md5: contentMd5(headers), sha256, checksum: expectedChecksum(headers, options) };

  const digests: DigestName[] = [];
  if (expected.md5) digests.push("MD5");
  if (sha256) digests.push("SHA256");
  if (expected.checksum && !digests.includes(expected.checksum.algorithm)) digests.push(expected.checksum.algorithm);

  let body: Body = size === 0 && !framing.awsChunked ? NO_BYTES : unframed(request, framing, expected.checksum);
  if (size === undefined && !Buffer.isBuffer(body)) body = limitSize(body, options.maxSize, tooLarge);
  return {
    body,
    size,
    digests,
    stated: { MD5: expected.md5, SHA256: sha256 },
    verify: (computed) => judge(expected, computed),
  };
}

function proposedSize(headers: HeaderMap): HeaderMap {
  const size = headers["x-amz-decoded-content-length"] ?? headers["content-length"];
  return size === undefined ? {} : { ProposedSize: size };
}

/** The body of an upload, with every check that its headers ask for. Reads nothing yet. */
export function requestPayload(
  request: HttpRequest,
  signer: Signer<unknown> | undefined,
  options: PayloadOptions,
): Payload {
  if (!statesFraming(request.headers)) throw new StoreError("MissingContentLength");
  const tooLarge = (): StoreError =>
    new StoreError("EntityTooLarge", undefined, {
      details: { ...proposedSize(request.headers), MaxSizeAllowed: String(options.maxSize) },
    });
  return payloadOf(request, signer, options, tooLarge);
}

/** Reads and verifies an XML or JSON body. A request with no body gives an empty buffer. */
export async function readDocument(
  request: HttpRequest,
  signer: Signer<unknown> | undefined,
  { limit, ignoreChecksumHeaders }: { limit: number; ignoreChecksumHeaders?: boolean },
): Promise<Buffer> {
  const tooLarge = (): StoreError =>
    new StoreError("MaxMessageLengthExceeded", `The body may have at most ${limit} bytes.`);
  const payload = payloadOf(request, signer, { maxSize: limit, ignoreChecksumHeaders }, tooLarge);
  const document = await readWhole(payload.body, limit);
  payload.verify(await digestsOf(document, payload.digests));
  return document;
}
