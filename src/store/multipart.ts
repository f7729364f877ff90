import type { UploadRef, Written } from "../../drivers/driver.js";
import type { WriteConditions } from "../base/conditions.js";
import { isCrc } from "../base/crc.js";
import { hasCode, StoreError } from "../base/errors.js";
import type { Checksum, ChecksumAlgorithm, ChecksumType, Part } from "../base/model.js";
import { checksumOf, etagOf } from "../base/multipart-digests.js";
import { MAX_PARTS, MIN_PART_BYTES } from "../base/part-limits.js";
import type { Store } from "./store.js";

export type StatedChecksum = Omit<Checksum, "type">;

export interface ChosenPart {
  number: number;
  etag: string;
  checksum?: StatedChecksum;
}

export interface CompletionRequest {
  parts: ChosenPart[];
  /** What the client expects of the whole object. */
  checksum?: StatedChecksum;
  checksumType?: ChecksumType;
  size?: number;
  conditions?: WriteConditions;
}

export function checksumPlan(algorithm: ChecksumAlgorithm, wanted: ChecksumType | undefined): Omit<Checksum, "value"> {
  const type = wanted ?? (algorithm === "CRC64NVME" ? "FULL_OBJECT" : "COMPOSITE");
  if (type === "COMPOSITE" ? algorithm === "CRC64NVME" : !isCrc(algorithm)) {
    throw new StoreError("InvalidRequest", `The checksum type ${type} cannot be used with ${algorithm}.`);
  }
  return { algorithm, type };
}

function matchParts(chosen: ChosenPart[], uploaded: Part[]): Part[] {
  if (chosen.some((part, index) => part.number <= (chosen[index - 1]?.number ?? -1)))
    throw new StoreError("InvalidPartOrder");
  const byNumber = new Map(uploaded.map((part) => [part.number, part]));
  const parts = chosen.map(({ number, etag, checksum }) => {
    const part = byNumber.get(number);
    if (part?.etag === etag && (!checksum || checksum.value === part.checksum?.value)) return part;
    throw new StoreError("InvalidPart", undefined, { details: { PartNumber: String(number), ETag: etag } });
  });
  const small = parts.slice(0, -1).find((part) => part.size < MIN_PART_BYTES);
  if (!small) return parts;
  throw new StoreError("EntityTooSmall", "Every part but the last must have at least 5 MiB.", {
    details: {
      PartNumber: String(small.number),
      ProposedSize: String(small.size),
      MinSizeAllowed: String(MIN_PART_BYTES),
    },
  });
}

async function complete({ driver }: Store, upload: UploadRef, request: CompletionRequest): Promise<Written> {
  const { checksum: stated, checksumType, conditions } = request;
  // Asked first and alone: a gateway then finishes a completion that was cut off.
  const begun = await driver.getUpload(upload);
  const uploaded = await driver.listParts(upload, { after: 0, limit: MAX_PARTS });
  const parts = matchParts(request.parts, uploaded);
  if (request.size !== undefined && request.size !== parts.reduce((sum, part) => sum + part.size, 0)) {
    throw new StoreError("InvalidRequest", "The parts do not add up to x-amz-mp-object-size.");
  }
  const plan = begun.checksum ?? (stated && checksumPlan(stated.algorithm, checksumType));
  const checksum = plan && (await checksumOf(parts, plan));
  if (checksum && checksumType && checksumType !== checksum.type) {
    throw new StoreError("BadDigest", `The upload was begun with the checksum type ${checksum.type}.`);
  }
  if (stated && checksum?.value !== stated.value && checksum?.value !== `${stated.value}-${parts.length}`) {
    throw new StoreError("BadDigest", `The ${stated.algorithm} that was sent is not that of the parts.`);
  }
  return driver.completeUpload(upload, { parts, etag: etagOf(parts), checksum, conditions });
}

/** A client that lost the reply asks again, and gets the same answer while its object stands. */
export async function completeUpload(store: Store, upload: UploadRef, request: CompletionRequest): Promise<Written> {
  try {
    return await complete(store, upload, request);
  } catch (error) {
    if (!hasCode(error, "NoSuchUpload")) throw error;
    const read = await store.driver
      .readObject(upload, { headOnly: true, withChecksum: true })
      .catch((failure: unknown) =>
        hasCode(failure, "ServiceUnavailable", "SlowDown") ? Promise.reject(failure) : undefined,
      );
    if (read?.info.multipart?.uploadId === upload.uploadId && read.info.etag === etagOf(request.parts))
      return read.info;
    throw error;
  }
}
