import { ListMultipartUploadsCommand } from "@aws-sdk/client-s3";
import { StoreError } from "../../../src/base/errors.js";
import type { Bucket, Upload } from "../../../src/base/model.js";
import { compareNames, rolledUp } from "../../../src/base/names.js";
import type { Page, UploadQuery } from "../../driver.js";
import type { Backend } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { decodeName } from "../wire/listed-names.js";

const MAX_OPEN_UPLOADS = 100_000;

export async function fetchAll(backend: Backend, bucket: Bucket, prefix: string): Promise<Upload[]> {
  const uploads: Upload[] = [];
  while (uploads.length < MAX_OPEN_UPLOADS) {
    const last = uploads.at(-1);
    const { Uploads = [], IsTruncated } = await backend.call(
      new ListMultipartUploadsCommand({
        Bucket: bucket.id,
        Prefix: prefix || undefined,
        KeyMarker: last?.key,
        UploadIdMarker: last?.uploadId,
        EncodingType: "url",
      }),
    );
    for (const { Key, UploadId: uploadId = "", Initiated } of Uploads) {
      // Ceph 16 encodes the keys without saying so.
      uploads.push({ key: decodeName(Key, "url"), uploadId, initiated: Initiated?.getTime() ?? 0 });
    }
    if (!IsTruncated || Uploads.length === 0) return uploads;
  }
  throw new StoreError("InvalidRequest", `Over ${MAX_OPEN_UPLOADS} uploads are open here. List a longer prefix.`);
}

/** MinIO takes a prefix for a whole key. If that is all there seems to be, the whole bucket is asked. */
async function fetchUnder(backend: Backend, bucket: Bucket, prefix: string): Promise<Upload[]> {
  const found = await fetchAll(backend, bucket, prefix);
  if (prefix === "" || found.some(({ key }) => key !== prefix)) return found;
  const all = (await unless(["InvalidRequest"], fetchAll(backend, bucket, ""))) ?? [];
  return [...found, ...all.filter(({ key }) => key !== prefix && key.startsWith(prefix))];
}

/** Sorts, rolls up and pages here, because Ceph 16 orders uploads by ID and leaves common prefixes out. */
export async function pageOfUploads(backend: Backend, bucket: Bucket, query: UploadQuery): Promise<Page<Upload>> {
  const { prefix, delimiter, after, afterUploadId, limit } = query;
  const uploads = await fetchUnder(backend, bucket, prefix);
  uploads.sort((left, right) => compareNames(left.key, right.key) || left.initiated - right.initiated);
  // If the marker's upload has ended, all of its key come again, so that none is missed.
  const marker = uploads.findIndex(({ key, uploadId }) => key === after && uploadId === afterUploadId);
  const page: Page<Upload> = { items: [], prefixes: [] };
  let lastName = after;
  for (const upload of uploads.slice(marker + 1)) {
    const folder = rolledUp(upload.key, prefix, delimiter);
    const order = folder === undefined ? compareNames(upload.key, after) : compareNames(folder, lastName);
    if (order < 0 || (order === 0 && (folder !== undefined || !afterUploadId))) continue;
    if (page.items.length + page.prefixes.length === limit) return limit > 0 ? { ...page, next: lastName } : page;
    lastName = folder ?? upload.key;
    if (folder === undefined) page.items.push(upload);
    else page.prefixes.push(folder);
  }
  return page;
}
