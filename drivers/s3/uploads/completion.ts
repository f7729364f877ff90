import { CompleteMultipartUploadCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { Part } from "../../../src/base/model.js";
import type { Completion, UploadRef, Written } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { restoreControls } from "../objects/controls.js";
import { type Details, detailsKey } from "../objects/details.js";
import { withExpiry } from "../objects/expiry.js";
import { guard } from "../objects/guard.js";
import { listParts } from "./parts.js";
import { addressOf, findPlan, folderOf } from "./records.js";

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
  const plan = await findPlan(system, upload);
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
