import { isHeaderName, isHeaderValue } from "../base/header-syntax.js";

const NOT_PLAIN = /[^\t\x20-\x7e]/;

const MAX_REMEMBERED_NAMES = 256;

const SPELLINGS = new Map(
  [
    "ETag",
    "Content-MD5",
    "WWW-Authenticate",
    "X-TTL",
    "X-CDN-Enabled",
    ...["URI", "URL", "SSL-URI", "SSL-URL", "STREAMING-URI", "STREAMING-URL"].map((name) => `X-CDN-${name}`),
  ].map((name) => [name.toLowerCase(), name]),
);

/** These are the adapter's to write: a second copy would break the framing. */
export function isAdapterHeader(name: string): boolean {
  return (
    name === "content-length" ||
    name === "transfer-encoding" ||
    name === "connection" ||
    name === "keep-alive" ||
    name === "date"
  );
}

export function isPlainAscii(value: string): boolean {
  return !NOT_PLAIN.test(value);
}

/** Most replies repeat a few names, and a lookup costs less than a match. */
const goodNames = new Set<string>();

function isGoodName(name: string): boolean {
  if (goodNames.has(name)) return true;
  if (!isHeaderName(name)) return false;
  if (goodNames.size >= MAX_REMEMBERED_NAMES) goodNames.clear();
  goodNames.add(name);
  return true;
}

/** Throws if the header could not be sent as it is. Tells whether it is all ASCII. */
export function checkHeader(name: string, value: string): boolean {
  const plain = isPlainAscii(value);
  if (isGoodName(name) && (plain || isHeaderValue(value))) return plain;
  throw new Error(`The reply header ${JSON.stringify(name)} holds a character that HTTP does not allow.`);
}

const conventionalNames = new Map<string, string>();

/** Old clients match names by case, and S3 clients take metadata names as they are spelled. */
export function conventionalName(name: string): string {
  if (name.startsWith("x-amz-")) return name;
  let spelled = conventionalNames.get(name);
  if (spelled === undefined) {
    spelled = SPELLINGS.get(name) ?? name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
    if (conventionalNames.size >= MAX_REMEMBERED_NAMES) conventionalNames.clear();
    conventionalNames.set(name, spelled);
  }
  return spelled;
}
