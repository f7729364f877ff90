import { type ByteSource, fromIterable, NO_BYTES } from "../../src/base/bytes.js";
import { unquote } from "../../src/base/conditions.js";
import { parseDate } from "../../src/base/dates.js";
import { hasCode } from "../../src/base/errors.js";
import type { HeaderMap, ObjectInfo } from "../../src/base/model.js";
import { type ByteRange, partRange, rangeHeader, rangeLength, resolveRange } from "../../src/base/ranges.js";
import { toAttributes } from "../callback/fields.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import { moduleFault, openCall } from "./call.js";
import type { OutsideLink } from "./protocol.js";
import { refuseVersion } from "./writing.js";

/** `first` is where in the object the module's bytes begin: it may have ignored the range. */
function describe(key: string, headers: HeaderMap): { info: ObjectInfo; first: number } {
  const [, first = 0, size = headers["content-length"]] =
    /(\d+)-\d+\/(\d+)$/.exec(headers["content-range"] ?? "") ?? [];
  if (!/^\d+$/.test(size ?? "")) throw moduleFault("file_read gave no content-length");
  const modified = parseDate(headers["last-modified"]) ?? 0;
  const info = {
    key,
    size: Number(size),
    etag: unquote(headers.etag ?? ""),
    modified,
    attributes: toAttributes(headers),
  };
  return { info, first: Number(first) };
}

async function* slice(data: ByteSource, position: number, { start, end }: ByteRange): AsyncGenerator<Buffer> {
  while (position <= end) {
    const chunk = await data.read();
    if (!chunk) throw moduleFault("response_data ended early");
    yield chunk.subarray(Math.max(0, start - position), end + 1 - position);
    position += chunk.length;
  }
}

function moduleOptions({ range, headOnly }: ReadOptions): object {
  if (headOnly) return { head: true };
  return range ? { range: rangeHeader(range) } : {};
}

export async function readObject(link: OutsideLink, object: ObjectRef, options: ReadOptions): Promise<ObjectRead> {
  refuseVersion(object);
  const open = (asked: object) => openCall(link, "file_read", [object.bucket.name, object.key, asked]);
  const { code, headers, hasData, data } = await open(moduleOptions(options)).catch((error: unknown) => {
    // A refusal does not describe the object, and conditions are judged before the range.
    if (hasCode(error, "InvalidRange")) return open({});
    throw error;
  });
  try {
    if (code === 206 && !headers["content-range"]) throw moduleFault("file_read gave 206 without content-range");
    const { info, first } = describe(object.key, headers);
    const range = options.partNumber
      ? partRange([info], options.partNumber)
      : options.range && resolveRange(options.range, info.size);
    if (options.headOnly || range === "unsatisfiable" || info.size === 0) {
      data.close();
      return { info, range, body: NO_BYTES };
    }
    const wanted = range ?? { start: 0, end: info.size - 1 };
    if (!hasData || first > wanted.start)
      throw moduleFault(`file_read did not give the ${rangeLength(wanted)} bytes asked for`);
    return { info, range, body: fromIterable(slice(data, first, wanted), () => data.close()) };
  } catch (error) {
    data.close();
    throw error;
  }
}
