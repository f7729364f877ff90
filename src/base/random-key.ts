import { randomBytes } from "node:crypto";

/** Hex needs no quoting in a shell or a URL, and never looks like a flag. */
export function randomKey(): { id: string; secret: string } {
  return { id: randomBytes(10).toString("hex").toUpperCase(), secret: randomBytes(20).toString("hex") };
}
