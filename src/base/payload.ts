import type { Body } from "./bytes.js";
import type { DigestName, Digests } from "./digests.js";
import type { Checksum } from "./model.js";

/** A body on its way into the store. The driver hashes it where that costs least, and lets its sender judge. */
export interface Payload {
  body: Body;
  /** Undefined when the sender does not know it. */
  size: number | undefined;
  /** What `verify` needs. A driver may compute more. */
  digests: readonly DigestName[];
  /** Called after the last byte and before anything is committed. Throws to refuse; returns the checksum to keep. */
  verify(digests: Digests): Checksum | undefined;
}

export function uncheckedPayload(body: Buffer): Payload {
  return { body, size: body.length, digests: [], verify: () => undefined };
}
