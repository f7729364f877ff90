import { GetObjectTaggingCommand } from "@aws-sdk/client-s3";
import { closeBody, NO_BYTES } from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import { parseDate } from "../../../src/base/dates.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import { hasExpired } from "../../../src/base/expiry.js";
import { type Grant, type HeaderMap, NULL_VERSION, type ObjectInfo } from "../../../src/base/model.js";
import { type ByteRange, partRange, type RangeRequest, resolveRange } from "../../../src/base/ranges.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import type { Reply } from "../wire/exchange.js";
import { fromTagSet } from "../wire/tags.js";
import { fromBackendHeaders } from "./annex.js";
import { type Details, findDetails } from "./details.js";
import { findLaterGrants } from "./grants.js";

const MAX_ATTEMPTS = 8;

export interface Described {
  info: ObjectInfo;
  /** The one that the backend's conditions and our records go by. */
  nativeEtag: string;
  headers: HeaderMap;
  tagCount?: number;
  writeId?: string;
  /** As they were at the write. */
  grants?: Grant[];
  /** What the reply holds, if not the whole object. */
  range?: ByteRange;
  details?: Details;
}

export function sdkAddress({ bucket, key, versionId }: ObjectRef): { Bucket: string; Key: string; VersionId?: string } {
  return { Bucket: bucket.id, Key: key, VersionId: versionId };
}

export async function describe(
  { system }: Gateway,
  object: ObjectRef,
  headers: HeaderMap,
  withDetails: boolean,
): Promise<Described> {
  const { attributes, checksum, hasDetails, writeId, shown, isStandIn, grants } = await fromBackendHeaders(
    system,
    headers,
  );
  if (isStandIn || (object.versionId === undefined && hasExpired(attributes))) throw new StoreError("NoSuchKey");
  const nativeEtag = unquote(headers.etag ?? "");
  const versionId =
    headers["x-amz-version-id"] || object.versionId || (object.bucket.settings.versioning && NULL_VERSION);
  const needsDetails = hasDetails && (withDetails || shown === "later");
  const details = needsDetails ? await findDetails(system, { ...object, versionId }, nativeEtag) : undefined;
  const [, start, end, total] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(headers["content-range"] ?? "") ?? [];
  const size = Number(total ?? headers["content-length"] ?? 0);
  // Another tool may have written other bytes with our metadata.
  const etag = (shown === "later" ? details?.shownEtag : shown?.size === size && shown.etag) || nativeEtag;
  const parts = /-(\d+)$/.exec(etag)?.[1];
  const info: ObjectInfo = {
    key: object.key,
    versionId,
    size,
    etag,
    modified: parseDate(headers["last-modified"]) ?? 0,
    owner: attributes.owner,
    attributes,
    checksum: checksum ?? details?.checksum,
    multipart: parts === undefined ? undefined : { parts: Number(parts), uploadId: details?.uploadId },
  };
  const tagCount = Number(headers["x-amz-tagging-count"]) || undefined;
  return {
    info,
    nativeEtag,
    headers,
    tagCount,
    writeId,
    grants,
    details,
    range: total === undefined ? undefined : { start: Number(start), end: Number(end) },
  };
}

/** Looks up what the reply's headers do not hold, as far as the caller needs it. */
async function complete(
  { backend, system }: Gateway,
  object: ObjectRef,
  described: Described,
  { withTags, withGrants, withParts }: ReadOptions,
): Promise<Pick<ObjectRead, "info" | "tagCount" | "parts">> {
  const { info, tagCount, details } = described;
  if (withGrants)
    info.attributes.grants = ((await findLaterGrants(system, object.bucket, described)) ?? described).grants;
  // A rule that selects by tag decides the expiry that a read shows.
  if (withTags || object.bucket.settings.lifecycle?.some((rule) => rule.expiration && rule.filter.tags)) {
    const command = new GetObjectTaggingCommand(sdkAddress({ ...object, versionId: info.versionId }));
    info.attributes.tags = fromTagSet((await backend.call(command)).TagSet);
  }
  return { info, tagCount, parts: withParts ? details?.parts : undefined };
}

/** Backends differ in their codes for a named version, so what is wrong with one is told from the status. */
function versionRefused(error: unknown): never {
  if (hasCode(error, "NoSuchKey")) throw new StoreError("NoSuchVersion");
  throw hasCode(error, "InvalidRequest") ? new StoreError("InvalidArgument", "The version ID is not valid.") : error;
}

function request(
  { backend }: Gateway,
  { bucket, key, versionId }: ObjectRef,
  method: "GET" | "HEAD",
  extra: { range?: RangeRequest; partNumber?: number } = {},
): Promise<Reply> {
  const { range, partNumber } = extra;
  const headers = range && {
    range: "suffix" in range ? `bytes=-${range.suffix}` : `bytes=${range.start}-${range.end ?? ""}`,
  };
  const reply = backend.send({
    method,
    bucket: bucket.id,
    key,
    headers,
    query: { partNumber: partNumber?.toString(), versionId },
  });
  return versionId === undefined ? reply : reply.catch(versionRefused);
}

export async function headObject(gateway: Gateway, object: ObjectRef, withDetails = false): Promise<Described> {
  // moto refuses a HEAD for a version unless versioning is enabled.
  const { headers, body } = await request(gateway, object, "HEAD").catch((error: unknown) =>
    hasCode(error, "InvalidArgument") ? request(gateway, object, "GET") : Promise.reject(error),
  );
  closeBody(body);
  return describe(gateway, object, headers, withDetails);
}

async function getObject(gateway: Gateway, object: ObjectRef, options: ReadOptions): Promise<ObjectRead> {
  const { range, withChecksum = false, withParts = false } = options;
  const { headers, body } = await request(gateway, object, "GET", { range });
  try {
    const described = await describe(gateway, object, headers, withChecksum || withParts);
    const found = await complete(gateway, object, described, options);
    if (!range || resolveRange(range, found.info.size) !== "unsatisfiable")
      return { ...found, range: described.range, body };
    closeBody(body);
    return { ...found, range: "unsatisfiable", body: NO_BYTES };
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
  const { partNumber, headOnly, withChecksum, withParts } = options;
  if (!headOnly && partNumber === undefined) {
    try {
      return await getObject(gateway, object, options);
    } catch (error) {
      // The caller still needs the object's description, to judge access and conditions.
      if (!hasCode(error, "InvalidRange")) throw error;
    }
  }
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const described = await headObject(gateway, object, withChecksum || withParts || partNumber !== undefined);
    const found = await complete(gateway, object, described, options);
    const { info } = found;
    const { range, partChecksum }: Partial<ObjectRead> =
      partNumber === undefined
        ? { range: options.range && resolveRange(options.range, info.size) }
        : await locatePart(gateway, object, described, partNumber);
    if (headOnly || range === "unsatisfiable") return { ...found, range, partChecksum, body: NO_BYTES };
    const read = await getObject(gateway, object, { range });
    if (read.info.etag === info.etag) return { ...read, ...found, partChecksum };
    closeBody(read.body);
  }
  throw new StoreError("ConditionalRequestConflict");
}
