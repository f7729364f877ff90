import { isUtf8 } from "node:buffer";
import { isHeaderValue } from "../../base/header-syntax.js";
import type { HeaderMap } from "../../base/model.js";
import { emptyHeaders } from "../header-map.js";
import { isPlainAscii } from "../reply-headers.js";
import type { UwsRequest } from "./binding.js";

const DIGITS = /^\d+$/;
const ABOVE_A_BYTE = /[^\0-\xff]/;

/** Undoes the UTF-8 decoding that some builds apply. What was not UTF-8 stays invalid, so the APIs refuse it. */
export function restoreBytes(text: string, decodesUtf8: boolean): string {
  if (isPlainAscii(text)) return text;
  if (!decodesUtf8 && !ABOVE_A_BYTE.test(text) && isUtf8(Buffer.from(text, "latin1"))) return text;
  return Buffer.from(text).toString("latin1").replaceAll("\xef\xbf\xbd", "\xff");
}

// Module state spares a closure for each request; `forEach` is synchronous.
let headers: HeaderMap = {};
let unusual: [name: string, value: string][] | undefined;

function collect(name: string, value: string): void {
  if (unusual === undefined && headers[name] === undefined && isPlainAscii(value)) {
    headers[name] = value;
  } else {
    unusual ??= [];
    unusual.push([name, value]);
  }
}

/** Gives undefined for headers that HTTP forbids, or that leave the body's length in doubt. */
export function readHeaders(request: UwsRequest, decodesUtf8: boolean): HeaderMap | undefined {
  headers = emptyHeaders();
  request.forEach(collect);
  if (unusual) {
    const rest = unusual;
    unusual = undefined;
    for (const [name, value] of rest) {
      const earlier = headers[name];
      if (earlier !== undefined && name === "host") return undefined;
      // `getHeader` gives the bytes as they came, but only of a name's first line.
      const bytes = earlier === undefined ? request.getHeader(name) : `${earlier},${restoreBytes(value, decodesUtf8)}`;
      if (!isHeaderValue(bytes)) return undefined;
      headers[name] = bytes;
    }
  }
  const length = headers["content-length"];
  const coding = headers["transfer-encoding"];
  if (coding !== undefined) return length === undefined && coding.toLowerCase() === "chunked" ? headers : undefined;
  return length === undefined || DIGITS.test(length) ? headers : undefined;
}
