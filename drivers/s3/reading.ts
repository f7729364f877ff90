import { closeBody, NO_BYTES } from "../../src/base/bytes.js";
import { unquote } from "../../src/base/conditions.js";
import { parseDate } from "../../src/base/dates.js";
import { hasCode, StoreError } from "../../src/base/errors.js";
import { hasExpired } from "../../src/base/expiry.js";
import type { HeaderMap, ObjectInfo } from "../../src/base/model.js";
import { type ByteRange, partRange, type RangeRequest, resolveRange } from "../../src/base/ranges.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import { fromBackendHeaders } from "./annex.js";
import { type Details, findDetails } from "./details.js";
import type { Reply } from "./exchange.js";
import type { Gateway } from "./gateway.js";

const MAX_ATTEMPTS = 8;

interface Described {
  info: ObjectInfo;
  /** What the reply holds, if not the whole object. */
  range?: ByteRange;
  details?: Details;
}

async function describe(
  { system }: Gateway,
  object: ObjectRef,
  headers: HeaderMap,
  withDetails: boolean,
): Promise<Described> {
  const { attributes, checksum, hasDetails } = await fromBackendHeaders(system, headers);
  if (hasExpired(attributes)) throw new StoreError("NoSuchKey");
  const etag = unquote(headers.etag ?? "");
  const details = withDetails && hasDetails ? await findDetails(system, object, etag) : undefined;
  const [, start, end, total] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(headers["content-range"] ?? "") ?? [];
  const parts = /-(\d+)$/.exec(etag)?.[1];
  const info: ObjectInfo = {
    key: object.key,
    size: Number(total ?? headers["content-length"] ?? 0),
    etag,
    modified: parseDate(headers["last-modified"]) ?? 0,
    owner: attributes.owner,
    attributes,
    checksum: checksum ?? details?.checksum,
    multipart: parts === undefined ? undefined : { parts: Number(parts), uploadId: details?.uploadId },
  };
  return { info, details, range: total === undefined ? undefined : { start: Number(start), end: Number(end) } };
}

function request(
  { backend }: Gateway,
  { bucket, key }: ObjectRef,
  method: "GET" | "HEAD",
  extra: { range?: RangeRequest; partNumber?: number } = {},
): Promise<Reply> {
  const { range, partNumber } = extra;
  const headers = range && {
    range: "suffix" in range ? `bytes=-${range.suffix}` : `bytes=${range.start}-${range.end ?? ""}`,
  };
  return backend.send({ method, bucket: bucket.id, key, headers, query: { partNumber: partNumber?.toString() } });
}

export async function headObject(gateway: Gateway, object: ObjectRef, withDetails = false): Promise<Described> {
  const { headers, body } = await request(gateway, object, "HEAD");
  closeBody(body);
  return describe(gateway, object, headers, withDetails);
}

async function getObject(
  gateway: Gateway,
  object: ObjectRef,
  { range, withChecksum = false }: ReadOptions,
): Promise<ObjectRead> {
  const { headers, body } = await request(gateway, object, "GET", { range });
  try {
    const { info, range: sent } = await describe(gateway, object, headers, withChecksum);
    if (!range || resolveRange(range, info.size) !== "unsatisfiable") return { info, range: sent, body };
    closeBody(body);
    return { info, range: "unsatisfiable", body: NO_BYTES };
  } catch (error) {
    closeBody(body);
    throw error;
  }
}

/** Where a part lies, from our own record of the upload or else from the backend. */
async function locatePart(
  gateway: Gateway,
  object: ObjectRef,
  { info, details }: Described,
  partNumber: number,
): Promise<Pick<ObjectRead, "range" | "partChecksum">> {
  const parts = info.multipart ? details?.parts : [{ size: info.size, checksum: undefined }];
  if (parts) return { range: partRange(parts, partNumber), partChecksum: parts[partNumber - 1]?.checksum };
  if (partNumber > (info.multipart?.parts ?? 1)) return { range: "unsatisfiable" };
  const { headers, body } = await request(gateway, object, "GET", { partNumber });
  closeBody(body);
  const { range } = await describe(gateway, object, headers, false);
  if (!range) throw new StoreError("NotImplemented", "The backend cannot say where this object's parts lie.");
  return { range };
}

export async function readObject(gateway: Gateway, object: ObjectRef, options: ReadOptions): Promise<ObjectRead> {
  const { partNumber, headOnly, withChecksum } = options;
  if (!headOnly && partNumber === undefined) {
    try {
      return await getObject(gateway, object, options);
    } catch (error) {
      // The caller still needs the object's description, to judge access and conditions.
      if (!hasCode(error, "InvalidRange")) throw error;
    }
  }
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const described = await headObject(gateway, object, withChecksum || partNumber !== undefined);
    const { info } = described;
    const { range, partChecksum }: Partial<ObjectRead> =
      partNumber === undefined
        ? { range: options.range && resolveRange(options.range, info.size) }
        : await locatePart(gateway, object, described, partNumber);
    if (headOnly || range === "unsatisfiable") return { info, range, partChecksum, body: NO_BYTES };
    const read = await getObject(gateway, object, { range });
    if (read.info.etag === info.etag) return { ...read, info, partChecksum };
    closeBody(read.body);
  }
  throw new StoreError("ConditionalRequestConflict");
}
