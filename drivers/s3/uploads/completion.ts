import { CompleteMultipartUploadCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import { NULL_VERSION, type Part } from "../../../src/base/model.js";
import type { Completion, UploadRef, Written } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import type { Details } from "../objects/details.js";
import { noVerdict } from "../objects/doubt.js";
import { withExpiry } from "../objects/expiry.js";
import { guard } from "../objects/guard.js";
import { isInDoubt } from "../wire/errors.js";
import { findCompleted, finish, intentKey } from "./finishing.js";
import { listNativeParts, listParts } from "./part-listing.js";
import { addressOf, findPlan } from "./records.js";

const ALL_PARTS = { after: 0, limit: Number.POSITIVE_INFINITY };

/** Ceph 16 answers 500 for an upload that has ended, and `InvalidPart` if any uploaded part is left out. */
async function explainRefusal(gateway: Gateway, upload: UploadRef, chosen: Part[], error: unknown): Promise<never> {
  if (!hasCode(error, "InvalidPart", "ServiceUnavailable")) noVerdict(error);
  const uploaded = await listParts(gateway, upload, ALL_PARTS);
  const etags = new Map(uploaded.map(({ number, etag }) => [number, etag]));
  const leavesOut = chosen.length < etags.size && chosen.every(({ number, etag }) => etags.get(number) === etag);
  if (!leavesOut || !hasCode(error, "InvalidPart")) throw error;
  throw new StoreError("NotImplemented", "The backend cannot complete an upload without all of its parts.");
}

/** The parts under the ETags that the backend knows them by. */
async function asNative(gateway: Gateway, upload: UploadRef, chosen: Part[]): Promise<Part[]> {
  const uploaded = new Map((await listNativeParts(gateway, upload, ALL_PARTS)).map((part) => [part.number, part]));
  return chosen.map((part) => {
    const found = uploaded.get(part.number);
    if (found?.etag !== part.etag) throw new StoreError("InvalidPart");
    return { ...part, etag: found.nativeEtag };
  });
}

export async function completeUpload(
  gateway: Gateway,
  upload: UploadRef,
  { parts, checksum, conditions, etag: computedEtag }: Completion,
): Promise<Written> {
  const { backend, system } = gateway;
  const address = addressOf(upload);
  const headers = await guard(gateway, "complete", upload, conditions);
  const plan = await findPlan(system, upload);
  const native = plan?.isOpaque ? await asNative(gateway, upload, parts) : parts;
  const Parts = native.map(({ number, etag }) => ({ PartNumber: number, ETag: `"${etag}"` }));
  const intent: Details = {
    etag: computedEtag,
    checksum,
    uploadId: upload.uploadId,
    parts: parts.map((part) => ({ size: part.size, checksum: part.checksum })),
  };
  if (plan) await system.put(intentKey(upload), intent);
  const made = await withExpiry(gateway, upload, plan?.deleteAt, async () => {
    try {
      const command = new CompleteMultipartUploadCommand({ ...address, MultipartUpload: { Parts } });
      const { ETag, VersionId } = await backend.call(command, { headers, long: true });
      // Ceph 16 leaves the ETag out, and one that is no MD5 cannot be computed.
      const found = !ETag && plan?.isOpaque ? await findCompleted(gateway, upload, plan, intent) : undefined;
      return {
        etag: unquote(ETag ?? "") || (found?.nativeEtag ?? computedEtag),
        versionId: VersionId === NULL_VERSION && !upload.bucket.settings.versioning ? undefined : VersionId,
      };
    } catch (error) {
      const found = isInDoubt(error) && (await findCompleted(gateway, upload, plan, intent));
      return found
        ? { etag: found.nativeEtag, versionId: found.info.versionId }
        : explainRefusal(gateway, upload, parts, error);
    }
  });
  const etag = await finish(gateway, upload, { plan, intent }, made);
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  return { etag, checksum, versionId: made.versionId, size, modified: Date.now() };
}
