import { StoreError } from "./errors.js";

export const MAX_KEY_BYTES = 1024;

export function isBucketName(name: string): boolean {
  return /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(name) && !/\.\.|\.-|-\.|^\d+\.\d+\.\d+\.\d+$/.test(name);
}

export function checkBucketName(name: string): void {
  if (isBucketName(name)) return;
  throw new StoreError(
    "InvalidBucketName",
    "A bucket name has 3 to 63 lower-case letters, digits, dots and hyphens, is a valid DNS name and is no IP address.",
    { details: { BucketName: name } },
  );
}

export function checkKey(key: string): void {
  if (key.length * 3 > MAX_KEY_BYTES && Buffer.byteLength(key) > MAX_KEY_BYTES) {
    const details = { Size: String(Buffer.byteLength(key)), MaxSizeAllowed: String(MAX_KEY_BYTES) };
    throw new StoreError("KeyTooLongError", undefined, { details });
  }
  if (key === "" || /\p{Surrogate}/u.test(key))
    throw new StoreError("InvalidArgument", "A key must be Unicode text, and not empty.");
}

/** UTF-8 byte order. JavaScript's own order differs above U+FFFF. */
export function compareNames(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    if (left.charCodeAt(index) !== right.charCodeAt(index))
      return (left.codePointAt(index) ?? 0) - (right.codePointAt(index) ?? 0);
  }
  return left.length - right.length;
}

/** The first name after all that start with `prefix`, if there is one. */
export function pastPrefix(prefix: string): string | undefined {
  const characters = [...prefix];
  for (let last = characters.pop(); last !== undefined; last = characters.pop()) {
    const point = last.codePointAt(0) ?? 0;
    if (point < 0x10ffff) return characters.join("") + String.fromCodePoint(point === 0xd7ff ? 0xe000 : point + 1);
  }
  return undefined;
}

/** The common prefix that a listing shows in place of `key`, if any. */
export function rolledUp(key: string, prefix: string, delimiter: string): string | undefined {
  const at = delimiter === "" ? -1 : key.indexOf(delimiter, prefix.length);
  return at < 0 ? undefined : key.slice(0, at + delimiter.length);
}
