import { type ByteSource, fromIterable, NO_BYTES } from "../../src/base/bytes.js";
import { unquote } from "../../src/base/conditions.js";
import { parseDate } from "../../src/base/dates.js";
import { hasCode } from "../../src/base/errors.js";
import type { HeaderMap, ObjectInfo } from "../../src/base/model.js";
import { type ByteRange, partRange, rangeHeader, rangeLength, resolveRange } from "../../src/base/ranges.js";
import { toAttributes } from "../callback/fields.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import { call, moduleFault, openCall } from "./call.js";
import { extentOf } from "./extent.js";
import { GET_OPTIONS, HEAD_OPTIONS, type OutsideLink } from "./protocol.js";
import { refuseVersion } from "./writing.js";

function describe(key: string, size: number, headers: HeaderMap): ObjectInfo {
  const modified = parseDate(headers["last-modified"]) ?? 0;
  return { key, size, etag: unquote(headers.etag ?? ""), modified, attributes: toAttributes(headers) };
}

/** A stream that outruns its headers holds other bytes than they say, so the last piece waits for the stream's end. */
async function* slice(data: ByteSource, given: ByteRange, { start, end }: ByteRange): AsyncGenerator<Buffer> {
  for (let position = given.start; position <= end; ) {
    const chunk = await data.read();
    if (!chunk) throw moduleFault("response_data ended early");
    const piece = chunk.subarray(Math.max(0, start - position), end + 1 - position);
    position += chunk.length;
    if (position > given.end + 1 || (position === given.end + 1 && (await data.read())))
      throw moduleFault(`response_data is longer than the ${rangeLength(given)} bytes that its headers announce`);
    if (piece.length > 0) yield piece;
  }
}

/** Reads the first piece at once, while a fault can still be told by a status. */
async function started(pieces: AsyncGenerator<Buffer>): Promise<AsyncGenerator<Buffer>> {
  const first = await pieces.next();
  return (async function* () {
    if (!first.done) yield first.value;
    yield* pieces;
  })();
}

function moduleOptions({ range, headOnly }: ReadOptions): object {
  if (headOnly) return HEAD_OPTIONS;
  return range ? { ...GET_OPTIONS, range: rangeHeader(range) } : GET_OPTIONS;
}

/** With no `content-range`, only the object's size tells a module that ignored a range from one that kept quiet. */
async function requireWhole(link: OutsideLink, { bucket, key }: ObjectRef, { size, etag }: ObjectInfo): Promise<void> {
  const { headers } = await call(link, "file_read", [bucket.name, key, HEAD_OPTIONS]);
  if (unquote(headers.etag ?? "") === etag && Number(headers["content-length"]) > size)
    throw moduleFault("file_read gave a part of the object without content-range");
}

export async function readObject(link: OutsideLink, object: ObjectRef, options: ReadOptions): Promise<ObjectRead> {
  refuseVersion(object);
  const open = (asked: object) => openCall(link, "file_read", [object.bucket.name, object.key, asked]);
  const answer = await open(moduleOptions(options)).catch((error: unknown) => {
    // A refusal does not describe the object, and conditions are judged before the range.
    if (hasCode(error, "InvalidRange")) return open(GET_OPTIONS);
    throw error;
  });
  const { headers, hasData, data } = answer;
  try {
    const given = extentOf(answer);
    const info = describe(object.key, given.size, headers);
    if (options.range && !options.headOnly && !headers["content-range"]) await requireWhole(link, object, info);
    const range = options.partNumber
      ? partRange([info], options.partNumber)
      : options.range && resolveRange(options.range, info.size);
    if (options.headOnly || range === "unsatisfiable" || info.size === 0) {
      data.close();
      return { info, range, body: NO_BYTES };
    }
    const wanted = range ?? { start: 0, end: info.size - 1 };
    if (!hasData || given.start > wanted.start || given.end < wanted.end)
      throw moduleFault(`file_read did not give the ${rangeLength(wanted)} bytes asked for`);
    return { info, range, body: fromIterable(await started(slice(data, given, wanted)), () => data.close()) };
  } catch (error) {
    data.close();
    throw error;
  }
}
