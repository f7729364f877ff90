import { UploadPartCopyCommand } from "@aws-sdk/client-s3";
import { closeBody } from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import type { Checksum, ChecksumAlgorithm, Part } from "../../../src/base/model.js";
import { checksummedPayload, type Payload } from "../../../src/base/payload.js";
import { type ByteRange, rangeLength } from "../../../src/base/ranges.js";
import type { CopySource, UploadRef } from "../../driver.js";
import { Ingestion } from "../../tasks/ingestion.js";
import type { Gateway } from "../gateway.js";
import { checkSource, headSource, sourceChanged, sourceOf, withSourceBytes } from "../objects/copy-source.js";
import { sendPayload } from "../objects/sending.js";
import { recordPart } from "./part-listing.js";
import { addressOf, findPlan, uploadGone } from "./records.js";
import { getUpload } from "./uploads.js";

export async function putPart(gateway: Gateway, upload: UploadRef, number: number, payload: Payload): Promise<Part> {
  const { bucket } = upload;
  try {
    const { Key: key, UploadId: uploadId } = addressOf(upload);
    const isOpaque =
      (await gateway.digests.hasOpaqueEtags(bucket.id)) && (await findPlan(gateway.system, upload))?.isOpaque;
    const { etag, md5, size, checksum } = await sendPayload(gateway, payload, {
      // S3 wants it first under object lock.
      md5: bucket.settings.objectLock ? "first" : isOpaque ? "afterwards" : undefined,
      prepare: async () => ({ method: "PUT", bucket: bucket.id, key, query: { uploadId, partNumber: String(number) } }),
    }).catch(uploadGone);
    const part = { number, etag: (isOpaque && md5) || etag, nativeEtag: etag, size, checksum };
    return await recordPart(gateway, upload, part);
  } finally {
    closeBody(payload.body);
  }
}

/** The backend copies the bytes, but only reading them gives a checksum. */
function checksumOfSource(
  gateway: Gateway,
  source: CopySource,
  range: ByteRange | undefined,
  algorithm: ChecksumAlgorithm,
): Promise<Checksum | undefined> {
  return withSourceBytes(gateway, source, range, async (body) => {
    const { digests, verify } = checksummedPayload(body, undefined, algorithm);
    const hashing = new Ingestion(gateway.control, { digests });
    try {
      return verify((await hashing.consume(body)).digests);
    } finally {
      hashing.close();
    }
  });
}

export async function copyPart(
  gateway: Gateway,
  upload: UploadRef,
  number: number,
  source: CopySource,
  range: ByteRange | undefined,
): Promise<Part> {
  const algorithm = (await getUpload(gateway, upload)).checksum?.algorithm;
  const checksum = algorithm && (await checksumOfSource(gateway, source, range, algorithm));
  const command = new UploadPartCopyCommand({
    ...addressOf(upload),
    ...sourceOf(source, await headSource(gateway, source)),
    PartNumber: number,
    CopySourceRange: range && `bytes=${range.start}-${range.end}`,
  });
  const { CopyPartResult: result } = await gateway.backend.call(command, { long: true }).catch(sourceChanged);
  await checkSource(gateway, source);
  const etag = unquote(result?.ETag ?? "");
  return recordPart(gateway, upload, {
    number,
    etag,
    nativeEtag: etag,
    size: range ? rangeLength(range) : source.info.size,
    checksum,
  });
}
