import type { Body } from "./bytes.js";
import { type DigestName, type Digests, hexToBase64 } from "./digests.js";
import type { Checksum, ChecksumAlgorithm } from "./model.js";

/** A body on its way into the store. The driver hashes it where that costs least, and lets its sender judge. */
export interface Payload {
  body: Body;
  /** Undefined when the sender does not know it. */
  size: number | undefined;
  /** What `verify` needs. A driver may compute more. */
  digests: readonly DigestName[];
  /** Those of them that the sender has stated beforehand, and that `verify` insists on. */
  stated?: Pick<Digests, "MD5" | "SHA256">;
  /** Called after the last byte and before anything is committed. Throws to refuse; returns the checksum to keep. */
  verify(digests: Digests): Checksum | undefined;
}

export function uncheckedPayload(body: Buffer): Payload {
  return checksummedPayload(body, body.length, undefined);
}

/** For bytes that are already trusted: a checksum is computed and kept, and nothing is refused. */
export function checksummedPayload(
  body: Body,
  size: number | undefined,
  algorithm: ChecksumAlgorithm | undefined,
): Payload {
  return {
    body,
    size,
    digests: algorithm ? [algorithm] : [],
    verify: (digests) => algorithm && { algorithm, type: "FULL_OBJECT", value: hexToBase64(digests[algorithm]) },
  };
}
