import { randomBytes } from "node:crypto";

const IDS_PER_PREFIX = 0x1000000;

let prefix = "";
let count = 0;

/** Sixteen hex digits: random for each thread, then counting. */
export function nextRequestId(): string {
  if (count === 0) prefix = randomBytes(5).toString("hex").toUpperCase();
  count = (count + 1) % IDS_PER_PREFIX;
  return prefix + count.toString(16).toUpperCase().padStart(6, "0");
}
