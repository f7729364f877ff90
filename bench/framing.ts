/** `aws-chunked` bodies, as the SDKs send them. */
import { hashHex } from "../src/base/digests.js";
import { ALGORITHM, EMPTY_SHA256, signingKey } from "../src/base/signing.js";

const CHUNK_BYTES = 64 * 1024;

/** A signature on each chunk, or none and a checksum in a trailer. */
export type Framing = "signed" | { header: string; value: string };

export function framingHeaders(
  framing: Framing,
  body: string,
): { payloadHash: string; headers: Record<string, string> } {
  const headers = { "content-encoding": "aws-chunked", "x-amz-decoded-content-length": String(body.length) };
  if (framing === "signed") return { payloadHash: "STREAMING-AWS4-HMAC-SHA256-PAYLOAD", headers };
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
  let [, scope = "", previous] = /Credential=[^/]*\/([^,]+),.*Signature=(\w+)/.exec(signed.authorization ?? "") ?? [];
  const key = signingKey(secret, scope);
  return chunks
    .map((chunk) => {
      const lines = [
        `${ALGORITHM}-PAYLOAD`,
        signed["x-amz-date"],
        scope,
        previous,
        EMPTY_SHA256,
        hashHex("sha256", chunk),
      ];
      previous = key.sign(lines.join("\n"));
      return `${chunk.length.toString(16)};chunk-signature=${previous}\r\n${chunk}\r\n`;
    })
    .join("");
}
