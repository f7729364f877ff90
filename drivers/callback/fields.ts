import { StoreError } from "../../src/base/errors.js";
import { isHeaderName, isHeaderValue } from "../../src/base/header-syntax.js";
import { type HeaderMap, type ObjectAttributes, STORED_HEADERS } from "../../src/base/model.js";

const META = "x-amz-meta-";

/** Options or headers as text under lower-case names. */
export function toFields(given: unknown): HeaderMap {
  const present = Object.entries(given ?? {}).filter(([, value]) => value !== undefined && value !== null);
  return Object.fromEntries(present.map(([name, value]) => [name.toLowerCase(), String(value)]));
}

export function toAttributes(fields: HeaderMap): ObjectAttributes {
  const entries = Object.entries(fields);
  const headers = entries.filter(([name]) => STORED_HEADERS.includes(name));
  const metadata = entries.filter(([name]) => name.startsWith(META));
  for (const [name, value] of [...headers, ...metadata]) {
    if (!isHeaderName(name) || !isHeaderValue(value)) {
      throw new StoreError("InvalidArgument", `${JSON.stringify(name)} cannot be sent as an HTTP header.`);
    }
  }
  return {
    headers: Object.fromEntries(headers),
    metadata: Object.fromEntries(metadata.map(([name, value]) => [name.slice(META.length), value])),
  };
}

export function fromAttributes({ headers, metadata }: ObjectAttributes): HeaderMap {
  return { ...headers, ...Object.fromEntries(Object.entries(metadata).map(([name, value]) => [META + name, value])) };
}
