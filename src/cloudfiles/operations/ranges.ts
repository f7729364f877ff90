import { randomUUID } from "node:crypto";
import type { ObjectRead } from "../../../drivers/driver.js";
import { type Body, chunksOf, closeBody, fromIterable } from "../../base/bytes.js";
import { StoreError } from "../../base/errors.js";
import type { ObjectInfo } from "../../base/model.js";
import {
  type ByteRange,
  contentRange,
  parseRange,
  type RangeRequest,
  rangeLength,
  resolveRange,
} from "../../base/ranges.js";
import type { HttpResponse } from "../../http/types.js";

const MAX_RANGES = 50;
/** Overlapping ranges may ask for this many times the object's size, and no more. */
const MAX_REPEATS = 3;

/** Empty if the header is to be ignored, as HTTP has it for one that does not parse. Swift allows spaces anywhere. */
export function parseRanges(header: string | undefined): RangeRequest[] {
  if (header === undefined) return [];
  const [, list = ""] = /^bytes=(.*)$/i.exec(header.replace(/[ \t]/g, "")) ?? [];
  const ranges = list.split(",").map((range) => parseRange(`bytes=${range}`));
  return ranges.every((range) => range !== undefined) ? ranges : [];
}

/** Those that lie in the object. Empty if there are none, or if they ask for too much. */
export function satisfiableRanges(requests: RangeRequest[], size: number): ByteRange[] {
  if (requests.length > MAX_RANGES) return [];
  const ranges = requests.map((request) => resolveRange(request, size)).filter((range) => range !== "unsatisfiable");
  return ranges.reduce((sum, range) => sum + rangeLength(range), 0) > MAX_REPEATS * size ? [] : ranges;
}

/** The bytes of a second read, provided that it met the version that the first described. */
export function bytesOf(info: ObjectInfo, read: ObjectRead): Body {
  if (read.info.etag === info.etag && read.info.size === info.size) return read.body;
  closeBody(read.body);
  throw new StoreError("ConditionalRequestConflict");
}

/** Turns the reply for a whole object into `multipart/byteranges`. Each range is opened when its turn comes. */
export function multipartReply(
  { headers }: HttpResponse,
  info: ObjectInfo,
  ranges: ByteRange[],
  open: (range: ByteRange) => Promise<ObjectRead>,
): HttpResponse {
  const boundary = randomUUID();
  const parts = ranges.map((range, index) => {
    const fields = `Content-Type: ${headers["content-type"]}\r\nContent-Range: ${contentRange(range, info.size)}`;
    return { range, head: Buffer.from(`${index > 0 ? "\r\n" : ""}--${boundary}\r\n${fields}\r\n\r\n`, "latin1") };
  });
  const tail = Buffer.from(`\r\n--${boundary}--`);
  async function* chunks(): AsyncGenerator<Buffer> {
    for (const { range, head } of parts) {
      yield head;
      yield* chunksOf(bytesOf(info, await open(range)));
    }
    yield tail;
  }
  return {
    status: 206,
    headers: { ...headers, "content-type": `multipart/byteranges;boundary=${boundary}` },
    length: parts.reduce((sum, { range, head }) => sum + head.length + rangeLength(range), tail.length),
    body: fromIterable(chunks()),
  };
}
