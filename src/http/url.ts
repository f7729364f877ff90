import { isUtf8 } from "node:buffer";
import { StoreError } from "../base/errors.js";
import { escapeByte } from "../base/escapes.js";

export { encodeComponent, encodePath } from "../base/escapes.js";

const NOT_ASCII = /[\u0080-\uffff]/;
const NEEDS_DECODING = /[%\u0080-\uffff]/;

/** The UTF-8 bytes of `text`, one character a byte. */
export function toByteString(text: string): string {
  return NOT_ASCII.test(text) ? Buffer.from(text).toString("latin1") : text;
}

/** Reads a byte string as UTF-8, or as Latin-1 where it is not UTF-8, so that no byte is lost. */
export function fromByteString(bytes: string): string {
  if (!NOT_ASCII.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, "latin1");
  return isUtf8(buffer) ? buffer.toString() : bytes;
}

/** Turns a byte string with escapes into text. A `+` stays. */
export function decodePath(raw: string): string {
  if (!NEEDS_DECODING.test(raw)) return raw;
  try {
    return decodeURIComponent(raw.replace(/[\u0080-\u00ff]/g, escapeByte));
  } catch {
    throw new StoreError("InvalidURI");
  }
}

const decodeField = (raw: string): string => decodePath(raw.replaceAll("+", " "));

/** Every parameter, in the order sent and with its repeats. A `+` is a space. */
export function queryPairs(raw: string): [name: string, value: string][] {
  const pairs: [string, string][] = [];
  for (const field of raw.split("&")) {
    const equals = field.indexOf("=");
    if (equals >= 0) pairs.push([decodeField(field.slice(0, equals)), decodeField(field.slice(equals + 1))]);
    else if (field !== "") pairs.push([decodeField(field), ""]);
  }
  return pairs;
}

/** The first value of a repeated name wins. */
export function parseQuery(raw: string): Map<string, string> {
  const query = new Map<string, string>();
  if (raw === "") return query;
  for (const [name, value] of queryPairs(raw)) if (!query.has(name)) query.set(name, value);
  return query;
}
