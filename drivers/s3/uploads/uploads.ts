import { randomUUID } from "node:crypto";
import { AbortMultipartUploadCommand, CreateMultipartUploadCommand, ListPartsCommand } from "@aws-sdk/client-s3";
import { mapBounded } from "../../../src/base/concurrency.js";
import { StoreError } from "../../../src/base/errors.js";
import type { Bucket, Upload } from "../../../src/base/model.js";
import type { NewUpload, ObjectRef, Page, UploadQuery, UploadRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { toBackendHeaders } from "../objects/annex.js";
import { checkLockable } from "../objects/controls.js";
import { listVersions } from "../objects/version-listing.js";
import { REQUESTS_AT_ONCE } from "../wire/backend.js";
import { doneIfGone, unless } from "../wire/errors.js";
import { finishIfCompleted } from "./finishing.js";
import { fetchAll, pageOfUploads } from "./listing.js";
import { addressOf, findPlan, folderOf, type Plan, uploadGone } from "./records.js";

export async function createUpload(
  { backend, system, digests }: Gateway,
  { bucket, key }: ObjectRef,
  { attributes, ...plan }: NewUpload,
): Promise<string> {
  const writeId = randomUUID();
  const isOpaque = (await digests.hasOpaqueEtags(bucket.id)) || undefined;
  const headers = await toBackendHeaders(system, attributes, { hasDetails: true, writeId, shown: isOpaque && "later" });
  const { tags, retention, legalHold } = attributes;
  await checkLockable(backend, bucket, attributes);
  const { UploadId: uploadId = "" } = await backend.call(
    new CreateMultipartUploadCommand({ Bucket: bucket.id, Key: key }),
    { headers },
  );
  await system.put(`${folderOf({ bucket, uploadId })}plan`, {
    ...plan,
    key,
    writeId,
    isOpaque,
    owner: attributes.owner,
    storageClass: attributes.storageClass,
    initiated: Date.now(),
    deleteAt: attributes.deleteAt,
    controls: tags || retention || legalHold ? { tags, retention, legalHold } : undefined,
  } satisfies Plan);
  return uploadId;
}

function described(upload: Upload, plan: Plan | undefined): Upload {
  const { deleteAt: _deleteAt, controls: _controls, writeId: _writeId, isOpaque: _isOpaque, ...shown } = plan ?? {};
  return { ...upload, ...shown };
}

export async function getUpload(gateway: Gateway, upload: UploadRef): Promise<Upload> {
  const probe = gateway.backend.call(new ListPartsCommand({ ...addressOf(upload), MaxParts: 1 }));
  const [plan, isOpen] = await Promise.all([
    findPlan(gateway.system, upload),
    unless(["NoSuchUpload", "NoSuchKey"], probe),
  ]);
  if ((plan?.key ?? upload.key) !== upload.key) throw new StoreError("NoSuchUpload");
  if (isOpen) return described({ key: upload.key, uploadId: upload.uploadId, initiated: 0 }, plan);
  if (plan) await finishIfCompleted(gateway, upload, plan);
  throw new StoreError("NoSuchUpload");
}

export async function listUploads(
  { backend, system }: Gateway,
  bucket: Bucket,
  query: UploadQuery,
): Promise<Page<Upload>> {
  const page = await pageOfUploads(backend, bucket, query);
  const items = await mapBounded(page.items, REQUESTS_AT_ONCE, async (upload) =>
    described(upload, await findPlan(system, { bucket, uploadId: upload.uploadId })),
  );
  return { ...page, items };
}

export async function abortUpload(gateway: Gateway, upload: UploadRef): Promise<void> {
  // MinIO agrees to abort an upload that it does not have.
  await getUpload(gateway, upload);
  await gateway.backend
    .call(new AbortMultipartUploadCommand(addressOf(upload)))
    .catch(doneIfGone)
    .catch(uploadGone);
  await gateway.system.deleteFolder(folderOf(upload));
}

/** For a bucket that is to be deleted. MinIO would hand its open uploads to the next bucket of that name. */
export async function abortAllIfEmpty({ backend }: Gateway, bucket: Bucket): Promise<void> {
  const uploads = await fetchAll(backend, bucket, "");
  const first = { prefix: "", delimiter: "", after: "", limit: 1 };
  if (uploads.length === 0 || (await listVersions(backend, bucket, first)).items.length > 0) return;
  await mapBounded(uploads, REQUESTS_AT_ONCE, (upload) =>
    unless(
      ["NoSuchUpload", "NoSuchKey"],
      backend.call(new AbortMultipartUploadCommand(addressOf({ ...upload, bucket }))),
    ),
  );
}
