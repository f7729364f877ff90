import type { CopySource } from "../../../drivers/driver.js";
import { actionOn } from "../../access/actions.js";
import { isAllowed } from "../../access/evaluator.js";
import { failedCondition, judgeRead } from "../../base/conditions.js";
import { isCrc } from "../../base/crc.js";
import { isoDate } from "../../base/dates.js";
import { hasCode, StoreError } from "../../base/errors.js";
import type { ChecksumAlgorithm, HeaderMap, ObjectInfo } from "../../base/model.js";
import { checkKey } from "../../base/names.js";
import type { ByteRange } from "../../base/ranges.js";
import { retryOnConflict } from "../../base/retry.js";
import { leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { decodePath } from "../../http/url.js";
import { copyObject as copyInStore, copyPart } from "../../store/copying.js";
import { openObject } from "../../store/reading.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { parseAlgorithm } from "../body/checksums.js";
import type { ObjectCall } from "../call.js";
import { findBucket } from "../find-bucket.js";
import { newObjectAttributes, REDIRECT_HEADER, writeConditionsFrom } from "../headers/new-object.js";
import { addVersion, versionHeaders } from "../headers/reply.js";
import { CLASS_HEADER } from "../headers/storage-class.js";
import { invalidArgument, oneOf, partNumberOf, versionIdFrom } from "../parameters.js";
import { checksumXml, etagXml, xmlResponse } from "../xml/documents.js";
import { uploadOf } from "./multipart.js";

const SOURCE = "x-amz-copy-source";
const SOURCE_VERSION = "x-amz-copy-source-version-id";
const TAGGING_DIRECTIVE = "x-amz-tagging-directive";
const ANNOTATION_DIRECTIVE = "x-amz-object-annotation-directive";
const DIRECTIVES = ["COPY", "REPLACE"] as const;

/** Finds the source, checks that the caller may read it, and judges the four conditions. */
async function openSource(call: ObjectCall, withTags = false): Promise<CopySource> {
  const { store, caller, http } = call;
  const header = http.headers[SOURCE] ?? "";
  const [path = "", versionId] = header.split("?versionId=");
  const [, bucketName, key] = /^\/?([^/]+)\/(.+)$/s.exec(decodePath(path)) ?? [];
  if (!bucketName || !key) throw invalidArgument(SOURCE, header, "The copy source must have the form bucket/key.");
  checkKey(key);
  const object = {
    bucket: await findBucket(call, bucketName, "x-amz-source-expected-bucket-owner"),
    key,
    versionId: versionIdFrom(versionId && decodePath(versionId)),
  };
  const { info } = await openObject(store, caller, "GetObject", object, {
    withTags,
    headOnly: true,
    withChecksum: true,
    multipartEtag: true,
  }).catch((error: unknown) => {
    if (hasCode(error, "MethodNotAllowed")) throw new StoreError("InvalidRequest", "A delete marker cannot be copied.");
    if (!(error instanceof StoreError && hasCode(error, "NoSuchKey", "NoSuchVersion"))) throw error;
    const details = { BucketName: bucketName, Key: key, ...(object.versionId && { VersionId: object.versionId }) };
    throw new StoreError(error.code, error.message, { details, headers: error.headers });
  });
  const verdict = judgeRead(http.headers, info, `${SOURCE}-`);
  if (verdict !== "proceed") throw failedCondition(http.headers, verdict, `${SOURCE}-`);
  return { ...object, info };
}

/** Unless it replaces them, a copy keeps its source's tags. */
export function ignoredByCopy(headers: HeaderMap): string[] {
  return headers[TAGGING_DIRECTIVE] === "REPLACE" ? [] : ["x-amz-tagging"];
}

/** A copy is one piece, and has the checksum of its bytes. One that S3 would refuse for its size is not read for that. */
function inheritedAlgorithm({ checksum, size }: ObjectInfo): ChecksumAlgorithm | undefined {
  if (checksum?.type !== "COMPOSITE") return undefined;
  return isCrc(checksum.algorithm) || size <= MAX_UPLOAD_BYTES ? checksum.algorithm : undefined;
}

export function copyObject(call: ObjectCall): Promise<HttpResponse> {
  const { store, object } = call;
  const { headers } = call.http;
  const replaces = oneOf("x-amz-metadata-directive", headers["x-amz-metadata-directive"], DIRECTIVES) === "REPLACE";
  const keepsTags = oneOf(TAGGING_DIRECTIVE, headers[TAGGING_DIRECTIVE], DIRECTIVES) !== "REPLACE";
  const algorithm = parseAlgorithm(headers["x-amz-checksum-algorithm"]);
  // No object has annotations, so both choices hold.
  oneOf(ANNOTATION_DIRECTIVE, headers[ANNOTATION_DIRECTIVE], ["COPY", "EXCLUDE"]);
  const changes = replaces || algorithm || (headers[REDIRECT_HEADER] ?? headers[CLASS_HEADER]) !== undefined;
  return retryOnConflict(async () => {
    const source = await openSource(call, keepsTags);
    const isItself =
      source.bucket.id === object.bucket.id && source.key === object.key && source.versionId === undefined;
    if (isItself && !changes) {
      throw new StoreError("InvalidRequest", "An object can be copied onto itself only to change it.");
    }
    const kept = source.info.attributes;
    const mayReadTags = isAllowed(call.caller, actionOn("GetObjectTagging", source), {
      ...source,
      object: source.info,
    });
    if (keepsTags && kept.tags && !mayReadTags) throw new StoreError("AccessDenied");
    const attributes = newObjectAttributes(call, {
      description: replaces ? undefined : kept,
      tags: keepsTags ? (kept.tags ?? []) : undefined,
    });
    const written = await copyInStore(store, source, object, {
      attributes,
      algorithm: algorithm ?? inheritedAlgorithm(source.info),
      caller: call.caller,
      conditions: writeConditionsFrom(headers),
    });
    return xmlResponse(
      "CopyObjectResult",
      [
        leaf("LastModified", isoDate(written.modified)),
        etagXml(written.etag),
        checksumXml(written.checksum),
        leaf("ChecksumType", written.checksum?.type),
      ],
      addVersion(
        { ...versionHeaders(call, written, attributes), etag: `"${written.etag}"` },
        source.info.versionId,
        SOURCE_VERSION,
      ),
    );
  });
}

function sourceRange(header: string | undefined, size: number): ByteRange | undefined {
  if (header === undefined) return undefined;
  const [, first, last] = /^bytes=(\d{1,15})-(\d{1,15})$/.exec(header) ?? [];
  const range = { start: Number(first), end: Number(last) };
  if (!(range.start <= range.end))
    throw invalidArgument(`${SOURCE}-range`, header, "The range must have the form bytes=first-last.");
  if (range.end >= size) throw new StoreError("InvalidRange", `The source has only ${size} bytes.`);
  return range;
}

export function uploadPartCopy(call: ObjectCall): Promise<HttpResponse> {
  const number = partNumberOf(call.query) as number;
  return retryOnConflict(async () => {
    const source = await openSource(call);
    const range = sourceRange(call.http.headers[`${SOURCE}-range`], source.info.size);
    const part = await copyPart(call.store, source, uploadOf(call), { caller: call.caller, number, range });
    return xmlResponse(
      "CopyPartResult",
      [leaf("LastModified", isoDate(part.modified)), etagXml(part.etag), checksumXml(part.checksum)],
      addVersion({}, source.info.versionId, SOURCE_VERSION),
    );
  });
}
