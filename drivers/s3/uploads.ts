import { randomUUID } from "node:crypto";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  ListPartsCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
import { closeBody } from "../../src/base/bytes.js";
import { mapBounded } from "../../src/base/concurrency.js";
import { unquote } from "../../src/base/conditions.js";
import { hashHex } from "../../src/base/digests.js";
import { hasCode, StoreError } from "../../src/base/errors.js";
import type { Bucket, Checksum, ChecksumAlgorithm, Part, Upload } from "../../src/base/model.js";
import { checksummedPayload, type Payload } from "../../src/base/payload.js";
import { type ByteRange, rangeLength } from "../../src/base/ranges.js";
import type { Completion, CopySource, NewUpload, ObjectRef, Page, UploadQuery, UploadRef, Written } from "../driver.js";
import { Ingestion } from "../tasks/ingestion.js";
import { toBackendHeaders } from "./annex.js";
import { bucketFolder } from "./buckets.js";
import type { NativeControls } from "./control-headers.js";
import { checkLockable, restoreControls } from "./controls.js";
import { type Details, detailsKey } from "./details.js";
import { withExpiry } from "./expiry.js";
import type { Gateway } from "./gateway.js";
import { MAX_BACKEND_PAGE } from "./listing.js";
import { readObject } from "./reading.js";
import { sendPayload } from "./sending.js";
import { REQUESTS_AT_ONCE } from "./system-bucket.js";
import { pageOfUploads } from "./upload-listing.js";
import { checkSource, guard, sourceChanged, sourceOf } from "./writing.js";

/** Parts may be sent again, and each sending leaves a record. */
const MAX_CHECKSUM_RECORDS = 100_000;

type Plan = Pick<Upload, "initiated" | "initiator" | "owner" | "checksum"> & {
  deleteAt?: number;
  controls?: NativeControls;
};

const folderOf = ({ bucket, uploadId }: Omit<UploadRef, "key">): string =>
  `${bucketFolder(bucket)}uploads/${hashHex("sha1", uploadId)}/`;

function addressOf({ bucket, key, uploadId }: UploadRef): { Bucket: string; Key: string; UploadId: string } {
  // With no ID the backend would take the request for one on the object.
  if (uploadId === "") throw new StoreError("NoSuchUpload");
  return { Bucket: bucket.id, Key: key, UploadId: uploadId };
}

function uploadGone(error: unknown): never {
  throw hasCode(error, "NoSuchKey") ? new StoreError("NoSuchUpload") : error;
}

export async function createUpload(
  { backend, system }: Gateway,
  { bucket, key }: ObjectRef,
  { attributes, ...plan }: NewUpload,
): Promise<string> {
  const headers = await toBackendHeaders(system, attributes, { hasDetails: true, writeId: randomUUID() });
  const { tags, retention, legalHold } = attributes;
  await checkLockable(backend, bucket, attributes);
  const { UploadId: uploadId = "" } = await backend.call(
    new CreateMultipartUploadCommand({ Bucket: bucket.id, Key: key }),
    { headers },
  );
  await system.put(`${folderOf({ bucket, uploadId })}plan`, {
    ...plan,
    owner: attributes.owner,
    initiated: Date.now(),
    deleteAt: attributes.deleteAt,
    controls: tags || retention || legalHold ? { tags, retention, legalHold } : undefined,
  } satisfies Plan);
  return uploadId;
}

export async function getUpload({ backend, system }: Gateway, upload: UploadRef): Promise<Upload> {
  const probe = new ListPartsCommand({ ...addressOf(upload), MaxParts: 1 });
  const [plan] = await Promise.all([
    system.get<Plan>(`${folderOf(upload)}plan`),
    backend.call(probe).catch(uploadGone),
  ]);
  return { key: upload.key, uploadId: upload.uploadId, initiated: 0, ...plan };
}

export async function listUploads(
  { backend, system }: Gateway,
  bucket: Bucket,
  query: UploadQuery,
): Promise<Page<Upload>> {
  const page = await pageOfUploads(backend, bucket, query);
  const items = await mapBounded(page.items, REQUESTS_AT_ONCE, async (upload) => ({
    ...upload,
    ...(await system.get<Plan>(`${folderOf({ bucket, uploadId: upload.uploadId })}plan`)),
  }));
  return { ...page, items };
}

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
async function checksumOfSource(
  gateway: Gateway,
  source: CopySource,
  range: ByteRange | undefined,
  algorithm: ChecksumAlgorithm,
): Promise<Checksum | undefined> {
  const { info, body } = await readObject(gateway, source, { range }).catch(sourceChanged);
  const { digests, verify } = checksummedPayload(body, undefined, algorithm);
  const hashing = new Ingestion(gateway.control, { digests });
  try {
    if (info.etag !== source.info.etag) throw new StoreError("ConditionalRequestConflict");
    return verify((await hashing.consume(body)).digests);
  } finally {
    hashing.close();
    closeBody(body);
  }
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

/** Ceph 16 answers 500 for an upload that has ended, and `InvalidPart` if any uploaded part is left out. */
async function explainRefusal(gateway: Gateway, upload: UploadRef, chosen: Part[], error: unknown): Promise<never> {
  if (!hasCode(error, "InvalidPart", "ServiceUnavailable")) throw error;
  const uploaded = await listParts(gateway, upload, { after: 0, limit: Number.POSITIVE_INFINITY });
  const etags = new Map(uploaded.map(({ number, etag }) => [number, etag]));
  const leavesOut = chosen.length < etags.size && chosen.every(({ number, etag }) => etags.get(number) === etag);
  if (!leavesOut || !hasCode(error, "InvalidPart")) throw error;
  throw new StoreError("NotImplemented", "The backend cannot complete an upload without all of its parts.");
}

export async function completeUpload(
  gateway: Gateway,
  upload: UploadRef,
  { parts, checksum, conditions, etag: computedEtag }: Completion,
): Promise<Written> {
  const { backend, system } = gateway;
  const headers = await guard(gateway, "complete", upload, conditions);
  const Parts = parts.map(({ number, etag }) => ({ PartNumber: number, ETag: `"${etag}"` }));
  const command = new CompleteMultipartUploadCommand({ ...addressOf(upload), MultipartUpload: { Parts } });
  const plan = await system.get<Plan>(`${folderOf(upload)}plan`);
  const { ETag, VersionId: versionId } = await withExpiry(gateway, upload, plan?.deleteAt, () =>
    backend
      .call(command, { headers, long: true })
      .catch((error: unknown) => explainRefusal(gateway, upload, parts, error)),
  );
  // Ceph 16 leaves the ETag out.
  const etag = unquote(ETag ?? "") || computedEtag;
  const details: Details = {
    etag,
    checksum,
    uploadId: upload.uploadId,
    parts: parts.map((part) => ({ size: part.size, checksum: part.checksum })),
  };
  const written = { ...upload, versionId };
  await system.put(detailsKey(written), details);
  await restoreControls(gateway, written, plan?.controls ?? {});
  await system.deleteFolder(folderOf(upload));
  return { etag, checksum, versionId, size: parts.reduce((sum, part) => sum + part.size, 0), modified: Date.now() };
}

export async function abortUpload({ backend, system }: Gateway, upload: UploadRef): Promise<void> {
  await backend.call(new AbortMultipartUploadCommand(addressOf(upload))).catch(uploadGone);
  await system.deleteFolder(folderOf(upload));
}
