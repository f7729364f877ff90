/** `aws-chunked` bodies, as the SDKs send them. */
import { hashHex } from "../src/base/digests.js";
import { chunkStringToSign, SIGNED_CHUNKS, signingKey } from "../src/base/signing.js";

const CHUNK_BYTES = 64 * 1024;

/** A signature on each chunk, or none and a checksum in a trailer. */
export type Framing = "signed" | { header: string; value: string };

export function framingHeaders(
  framing: Framing,
  body: string,
): { payloadHash: string; headers: Record<string, string> } {
  const headers = { "content-encoding": "aws-chunked", "x-amz-decoded-content-length": String(body.length) };
  if (framing === "signed") return { payloadHash: SIGNED_CHUNKS, headers };
  return {
    payloadHash: "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
    headers: { ...headers, "x-amz-trailer": framing.header },
  };
}

/** `body` is ASCII, and `signed` are the request's headers with their signature. */
export function frame(framing: Framing, body: string, signed: Record<string, string>, secret: string): string {
  const count = Math.ceil(body.length / CHUNK_BYTES) + 1;
  const chunks = Array.from({ length: count }, (_, index) =>
    body.slice(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES),
  );
  if (framing !== "signed") {
    const framed = chunks.map(
      (chunk) => `${chunk.length.toString(16)}\r\n${chunk || `${framing.header}:${framing.value}\r\n`}`,
    );
    return `${framed.join("\r\n")}\r\n`;
  }
  let [, scope = "", previous = ""] =
    /Credential=[^/]*\/([^,]+),.*Signature=(\w+)/.exec(signed.authorization ?? "") ?? [];
  const signing = { key: signingKey(secret, scope), timestamp: signed["x-amz-date"] ?? "" };
  return chunks
    .map((chunk) => {
      previous = signing.key.sign(chunkStringToSign(signing, previous, "PAYLOAD", hashHex("sha256", chunk)));
      return `${chunk.length.toString(16)};chunk-signature=${previous}\r\n${chunk}\r\n`;
    })
    .join("");
}
