import { ListPartsCommand, UploadPartCopyCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import type { Checksum, ChecksumAlgorithm, Part } from "../../../src/base/model.js";
import { checksummedPayload, type Payload } from "../../../src/base/payload.js";
import { type ByteRange, rangeLength } from "../../../src/base/ranges.js";
import type { CopySource, UploadRef } from "../../driver.js";
import { Ingestion } from "../../tasks/ingestion.js";
import type { Gateway } from "../gateway.js";
import { checkSource, sourceChanged, sourceOf, withSourceBytes } from "../objects/copy-source.js";
import { sendPayload } from "../objects/sending.js";
import { MAX_BACKEND_PAGE } from "../wire/backend.js";
import { addressOf, folderOf, uploadGone } from "./records.js";
import { getUpload } from "./uploads.js";

/** Parts may be sent again, and each sending leaves a record. */
const MAX_CHECKSUM_RECORDS = 100_000;

/** The checksum is in the record's name, so that one listing gives those of all parts. */
async function recordPart({ system }: Gateway, upload: UploadRef, part: Omit<Part, "modified">): Promise<Part> {
  const { etag, checksum } = part;
  if (checksum)
    await system.put(
      `${folderOf(upload)}parts/${etag} ${checksum.algorithm} ${Buffer.from(checksum.value, "base64").toString("hex")}`,
      null,
    );
  return { ...part, modified: Date.now() };
}

export async function putPart(gateway: Gateway, upload: UploadRef, number: number, payload: Payload): Promise<Part> {
  const { etag, size, checksum } = await sendPayload(
    gateway,
    payload,
    upload.bucket.settings.objectLock !== undefined,
    async () => {
      const { Bucket: bucket, Key: key, UploadId: uploadId } = addressOf(upload);
      return { method: "PUT", bucket, key, query: { uploadId, partNumber: String(number) } };
    },
  ).catch(uploadGone);
  return recordPart(gateway, upload, { number, etag, size, checksum });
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
    ...sourceOf(source),
    PartNumber: number,
    CopySourceRange: range && `bytes=${range.start}-${range.end}`,
  });
  await checkSource(gateway, source);
  const { CopyPartResult: result } = await gateway.backend.call(command, { long: true }).catch(sourceChanged);
  await checkSource(gateway, source);
  return recordPart(gateway, upload, {
    number,
    etag: unquote(result?.ETag ?? ""),
    size: range ? rangeLength(range) : source.info.size,
    checksum,
  });
}

export async function listParts(
  { backend, system }: Gateway,
  upload: UploadRef,
  { after, limit }: { after: number; limit: number },
): Promise<Part[]> {
  const checksums = new Map<string, Checksum>();
  for (const name of await system.list(`${folderOf(upload)}parts/`, { limit: MAX_CHECKSUM_RECORDS })) {
    const [etag = "", algorithm, hex = ""] = name.split(" ");
    checksums.set(etag, {
      algorithm: algorithm as ChecksumAlgorithm,
      type: "FULL_OBJECT",
      value: Buffer.from(hex, "hex").toString("base64"),
    });
  }
  const parts: Part[] = [];
  for (let more = true; more && parts.length < limit; ) {
    const page = {
      PartNumberMarker: String(parts.at(-1)?.number ?? after),
      MaxParts: Math.min(MAX_BACKEND_PAGE, limit - parts.length),
    };
    const { Parts = [], IsTruncated = false } = await backend
      .call(new ListPartsCommand({ ...addressOf(upload), ...page }))
      .catch(uploadGone);
    for (const { PartNumber: number = 0, Size: size = 0, ETag = "", LastModified } of Parts) {
      parts.push({
        number,
        size,
        etag: unquote(ETag),
        modified: LastModified?.getTime() ?? 0,
        checksum: checksums.get(unquote(ETag)),
      });
    }
    more = IsTruncated && Parts.length > 0;
  }
  return parts;
}
