import { randomUUID } from "node:crypto";
import { AbortMultipartUploadCommand, CreateMultipartUploadCommand, ListPartsCommand } from "@aws-sdk/client-s3";
import { mapBounded } from "../../../src/base/concurrency.js";
import type { Bucket, Upload } from "../../../src/base/model.js";
import type { NewUpload, ObjectRef, Page, UploadQuery, UploadRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { toBackendHeaders } from "../objects/annex.js";
import { checkLockable } from "../objects/controls.js";
import { REQUESTS_AT_ONCE } from "../wire/backend.js";
import { pageOfUploads } from "./listing.js";
import { addressOf, findPlan, folderOf, type Plan, uploadGone } from "./records.js";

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
    storageClass: attributes.storageClass,
    initiated: Date.now(),
    deleteAt: attributes.deleteAt,
    controls: tags || retention || legalHold ? { tags, retention, legalHold } : undefined,
  } satisfies Plan);
  return uploadId;
}

export async function getUpload({ backend, system }: Gateway, upload: UploadRef): Promise<Upload> {
  const probe = new ListPartsCommand({ ...addressOf(upload), MaxParts: 1 });
  const [plan] = await Promise.all([findPlan(system, upload), backend.call(probe).catch(uploadGone)]);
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
    ...(await findPlan(system, { bucket, uploadId: upload.uploadId })),
  }));
  return { ...page, items };
}

export async function abortUpload({ backend, system }: Gateway, upload: UploadRef): Promise<void> {
  await backend.call(new AbortMultipartUploadCommand(addressOf(upload))).catch(uploadGone);
  await system.deleteFolder(folderOf(upload));
}
