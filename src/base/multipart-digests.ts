/** The ETag and checksum of a multipart object, from those of its parts. */
import { isCrc, joinCrcs } from "./crc.js";
import { digestsOf, hashHex, hexToBase64 } from "./digests.js";
import { StoreError } from "./errors.js";
import type { Checksum, Part } from "./model.js";

export function etagOf(parts: { etag: string }[]): string {
  return `${hashHex("md5", Buffer.from(parts.map((part) => part.etag).join(""), "hex"))}-${parts.length}`;
}

export async function checksumOf(
  parts: Pick<Part, "number" | "size" | "checksum">[],
  { algorithm, type }: Omit<Checksum, "value">,
): Promise<Checksum> {
  const pieces = parts.map(({ number, size, checksum }) => {
    if (checksum?.algorithm !== algorithm)
      throw new StoreError("InvalidRequest", `Part ${number} has no ${algorithm} checksum.`);
    return { size, crc: Buffer.from(checksum.value, "base64") };
  });
  if (type === "FULL_OBJECT" && isCrc(algorithm)) {
    return { algorithm, type, value: joinCrcs(algorithm, pieces).toString("base64") };
  }
  const digest = (await digestsOf(Buffer.concat(pieces.map((piece) => piece.crc)), [algorithm]))[algorithm];
  return { algorithm, type, value: `${hexToBase64(digest)}-${parts.length}` };
}
