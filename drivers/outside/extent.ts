/** Which of an object's bytes a module's answer holds. It may have ignored the range that was asked for. */
import { type ByteRange, parseRange, resolveRange } from "../../src/base/ranges.js";
import { moduleFault } from "./call.js";
import type { Answer } from "./protocol.js";

export interface Extent extends ByteRange {
  /** Of the whole object. */
  size: number;
}

/** Modules echo the request's range, so `3-` and `-3` are read as they are there. */
function fromContentRange(header: string): Extent {
  const [, spec, size] = /^(?:bytes[ =]*)?(\d*-\d*) *\/ *(\d{1,15})$/i.exec(header.trim()) ?? [];
  const stated = parseRange(`bytes=${spec}`);
  const range = stated && resolveRange(stated, Number(size));
  if (typeof range === "object") return { ...range, size: Number(size) };
  // An echo of a range that lies past the end. No bytes will be taken from it.
  if (range) return { start: 0, end: -1, size: Number(size) };
  if (size === "0") return { start: 0, end: -1, size: 0 };
  throw moduleFault(`file_read gave the content-range "${header}", which is not of the form "bytes 3-9/10"`);
}

export function extentOf({ code, headers }: Answer): Extent {
  const { "content-range": range, "content-length": length = "" } = headers;
  if (range) return fromContentRange(range);
  if (code === 206) throw moduleFault("file_read gave 206 without content-range");
  if (!/^\d{1,15}$/.test(length)) throw moduleFault("file_read gave no content-length");
  return { start: 0, end: Number(length) - 1, size: Number(length) };
}
