import type { UploadRef, Written } from "../../../drivers/driver.js";
import { unquote } from "../../base/conditions.js";
import { parseDate, wholeSeconds } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import type { ChecksumAlgorithm, ChecksumType, HeaderMap, Tag } from "../../base/model.js";
import { MAX_PARTS } from "../../base/part-limits.js";
import { leaf } from "../../base/xml.js";
import { requestOrigin } from "../../http/forwarded.js";
import type { HttpResponse } from "../../http/types.js";
import { type ChosenPart, checksumPlan, completeUpload, type StatedChecksum } from "../../store/multipart.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { CHECKSUM_ALGORITHMS, checksumHeader, parseAlgorithm } from "../body/checksums.js";
import { readDocument, requestPayload } from "../body/payload.js";
import type { ObjectCall } from "../call.js";
import { newObjectAttributes, writeConditionsFrom } from "../headers/new-object.js";
import { addAbortDate, versionHeaders } from "../headers/reply.js";
import { invalidArgument, oneOf, partNumberOf, wholeNumber } from "../parameters.js";
import { checksumXml, emptyResponse, etagXml, xmlResponse } from "../xml/documents.js";
import { malformed, parseXml, type XmlElement } from "../xml/reader.js";

export const MAX_DOCUMENT_BYTES = 4 * 1024 * 1024;
const IF_INITIATED = "x-amz-if-match-initiated-time";

export function uploadOf({ bucket, object, query }: ObjectCall): UploadRef {
  return { bucket, key: object.key, uploadId: query.get("uploadId") ?? "" };
}

function checksumTypeOf(headers: HeaderMap): ChecksumType | undefined {
  return oneOf("x-amz-checksum-type", headers["x-amz-checksum-type"]?.toUpperCase(), ["COMPOSITE", "FULL_OBJECT"]);
}

export async function createMultipartUpload(call: ObjectCall): Promise<HttpResponse> {
  const { store, caller, bucket, object } = call;
  const { headers } = call.http;
  const algorithm = parseAlgorithm(headers["x-amz-checksum-algorithm"]);
  const type = checksumTypeOf(headers);
  if (type && !algorithm) throw new StoreError("InvalidRequest", "x-amz-checksum-type needs x-amz-checksum-algorithm.");
  const checksum = algorithm && checksumPlan(algorithm, type);
  const attributes = newObjectAttributes(call);
  const account = caller.key?.account.name;
  const uploadId = await store.driver.createUpload(object, {
    attributes,
    checksum,
    initiator: account === bucket.account ? undefined : account,
  });
  return xmlResponse(
    "InitiateMultipartUploadResult",
    [leaf("Bucket", bucket.name), leaf("Key", object.key), leaf("UploadId", uploadId)],
    addAbortDate(
      call,
      checksum ? { "x-amz-checksum-algorithm": checksum.algorithm, "x-amz-checksum-type": checksum.type } : {},
      Date.now(),
    ),
  );
}

export async function uploadPart(call: ObjectCall): Promise<HttpResponse> {
  const { store, http, signer, query } = call;
  const number = partNumberOf(query) as number;
  const upload = uploadOf(call);
  const algorithm = (await store.driver.getUpload(upload)).checksum?.algorithm;
  const payload = requestPayload(http, signer, { maxSize: MAX_UPLOAD_BYTES, algorithm });
  const { etag, checksum } = await store.driver.putPart(upload, number, payload);
  return emptyResponse(200, {
    etag: `"${etag}"`,
    ...(checksum && { [checksumHeader(checksum.algorithm)]: checksum.value }),
  });
}

function statedChecksum(valueFor: (algorithm: ChecksumAlgorithm) => string | undefined): StatedChecksum | undefined {
  const [stated, second] = CHECKSUM_ALGORITHMS.flatMap((algorithm) => {
    const value = valueFor(algorithm);
    return value ? [{ algorithm, value }] : [];
  });
  if (second) throw new StoreError("InvalidRequest", "Only one checksum may be given.");
  return stated;
}

function parsePart(part: XmlElement): ChosenPart {
  const number = part.integer("PartNumber");
  if (number === undefined) throw malformed("Part needs PartNumber.");
  const checksum = statedChecksum((algorithm) => part.value(`Checksum${algorithm}`)?.trim());
  return { number, etag: unquote(part.required("ETag").text.trim()), checksum };
}

/** They came with the upload's start. The write stands whatever this read meets. */
async function tagsForExpiry(
  { store, bucket, object }: ObjectCall,
  { versionId }: Written,
): Promise<Tag[] | undefined> {
  if (!bucket.settings.lifecycle?.some((rule) => rule.expiration && rule.filter.tags)) return undefined;
  const read = store.driver.readObject({ ...object, versionId }, { headOnly: true, withTags: true });
  return (await read.catch(() => undefined))?.info.attributes.tags;
}

export async function completeMultipartUpload(call: ObjectCall): Promise<HttpResponse> {
  const { store, http, signer, bucket, object } = call;
  const { headers } = http;
  // Here the checksum headers speak of the finished object, not of this request's body.
  const document = await readDocument(http, signer, { limit: MAX_DOCUMENT_BYTES, ignoreChecksumHeaders: true });
  const parts = parseXml(document, "CompleteMultipartUpload").only("Part").children.map(parsePart);
  if (parts.length === 0 || parts.length > MAX_PARTS) throw malformed(`An upload has 1 to ${MAX_PARTS} parts.`);
  const written = await completeUpload(store, uploadOf(call), {
    parts,
    checksum: statedChecksum((algorithm) => headers[checksumHeader(algorithm)]),
    checksumType: checksumTypeOf(headers),
    size: wholeNumber("x-amz-mp-object-size", headers["x-amz-mp-object-size"], { max: Number.MAX_SAFE_INTEGER }),
    conditions: writeConditionsFrom(headers),
  });
  return xmlResponse(
    "CompleteMultipartUploadResult",
    [
      leaf("Location", requestOrigin(http) + http.path),
      leaf("Bucket", bucket.name),
      leaf("Key", object.key),
      etagXml(written.etag),
      checksumXml(written.checksum),
      leaf("ChecksumType", written.checksum?.type),
    ],
    versionHeaders(call, written, { tags: await tagsForExpiry(call, written) }),
  );
}

export async function abortMultipartUpload(call: ObjectCall): Promise<HttpResponse> {
  const { driver } = call.store;
  const stated = call.http.headers[IF_INITIATED];
  if (stated !== undefined) {
    const time = parseDate(stated);
    if (time === undefined) throw invalidArgument(IF_INITIATED, stated, "The time is not a date.");
    if (wholeSeconds(time) !== wholeSeconds((await driver.getUpload(uploadOf(call))).initiated))
      throw new StoreError("PreconditionFailed", undefined, { details: { Condition: IF_INITIATED } });
  }
  await driver.abortUpload(uploadOf(call));
  return emptyResponse(204);
}
