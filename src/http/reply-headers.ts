const NAME = /^[!#$%&'*+.^_`|~0-9a-zA-Z-]+$/;
const NOT_PLAIN = /[^\t\x20-\x7e]/;
const NOT_SENDABLE = /[^\t\x20-\x7e\x80-\xff]/;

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
  return name === "content-length" || name === "transfer-encoding" || name === "connection" || name === "date";
}

export function isPlainAscii(value: string): boolean {
  return !NOT_PLAIN.test(value);
}

export function isHeaderValue(value: string): boolean {
  return !NOT_SENDABLE.test(value);
}

/** Most replies repeat a few names, and a lookup costs less than a match. */
const goodNames = new Set<string>();

function isHeaderName(name: string): boolean {
  if (goodNames.has(name)) return true;
  if (!NAME.test(name)) return false;
  if (goodNames.size >= MAX_REMEMBERED_NAMES) goodNames.clear();
  goodNames.add(name);
  return true;
}

/** Throws if the header could not be sent as it is. Tells whether it is all ASCII. */
export function checkHeader(name: string, value: string): boolean {
  const plain = isPlainAscii(value);
  if (isHeaderName(name) && (plain || isHeaderValue(value))) return plain;
  throw new Error(`The reply header ${JSON.stringify(name)} holds a character that HTTP does not allow.`);
}

/** Old clients match names by case, and S3 clients take metadata names as they are spelled. */
export function conventionalName(name: string): string {
  if (name.startsWith("x-amz-")) return name;
  return SPELLINGS.get(name) ?? name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
}
