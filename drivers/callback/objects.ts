import { Readable } from "node:stream";
import { type Body, closeBody, toSource } from "../../src/base/bytes.js";
import { judgeRead } from "../../src/base/conditions.js";
import { httpDate, isoDate } from "../../src/base/dates.js";
import { ignoreDamage, StoreError } from "../../src/base/errors.js";
import { type HeaderMap, STORED_HEADERS } from "../../src/base/model.js";
import { checkKey } from "../../src/base/names.js";
import type { Payload } from "../../src/base/payload.js";
import { contentRange, parseRange, rangeLength } from "../../src/base/ranges.js";
import { retryOnConflict } from "../../src/base/retry.js";
import type { BucketStorage, ObjectRef, ObjectStorage } from "../driver.js";
import type { CopyResult, ResponseData } from "./api.js";
import { ownBucket } from "./buckets.js";
import { fromAttributes, toAttributes } from "./fields.js";
import type { Reply } from "./reply.js";

export async function locate(driver: BucketStorage & ObjectStorage, bucket: string, key: string): Promise<ObjectRef> {
  checkKey(typeof key === "string" ? key : "");
  return { bucket: await ownBucket(driver, bucket), key };
}

function toStream(body: Body): ResponseData {
  const source = toSource(body);
  const stream = new Readable({
    read() {
      // The source reuses a chunk's memory.
      source.read().then(
        (chunk) => this.push(chunk ? Buffer.from(chunk) : null),
        (error: Error) => this.destroy(error),
      );
    },
    destroy(error, done) {
      source.close();
      done(error);
    },
  });
  // A caller that only pipes has no listener, and the error would end its process.
  return stream.on("error", () => undefined) as ResponseData;
}

export async function readObject(
  driver: BucketStorage & ObjectStorage,
  object: ObjectRef,
  options: HeaderMap,
): Promise<Reply> {
  const headOnly = (options.head !== undefined && options.head !== "false") || options.method?.toLowerCase() === "head";
  const { info, range, body } = await driver.readObject(object, { range: parseRange(options.range), headOnly });
  const verdict = judgeRead(options, info);
  const validators = { etag: `"${info.etag}"`, "last-modified": httpDate(info.modified) };
  if (headOnly || verdict !== "proceed" || range === "unsatisfiable") closeBody(body);
  if (verdict === "failed") throw new StoreError("PreconditionFailed");
  if (verdict === "not-modified") return { code: 304, headers: validators };
  if (range === "unsatisfiable") throw new StoreError("InvalidRange");

  const headers: HeaderMap = {
    "content-type": "binary/octet-stream",
    ...fromAttributes(info.attributes),
    ...validators,
    "accept-ranges": "bytes",
    "content-length": String(range ? rangeLength(range) : info.size),
    ...(range && { "content-range": contentRange(range, info.size) }),
  };
  for (const name of STORED_HEADERS) {
    const override = options[`response-${name}`];
    if (override !== undefined) headers[name] = override;
  }
  return { code: range ? 206 : 200, headers, data: headOnly ? undefined : toStream(body) };
}

export async function createObject(
  driver: BucketStorage & ObjectStorage,
  object: ObjectRef,
  payload: Payload,
  metadata: HeaderMap,
): Promise<Reply> {
  const { etag } = await driver.putObject(object, payload, { attributes: toAttributes(metadata) });
  return { code: 200, headers: { etag: `"${etag}"` } };
}

export async function copyObject(
  driver: BucketStorage & ObjectStorage,
  source: ObjectRef,
  target: ObjectRef,
  options: HeaderMap,
  metadata: HeaderMap,
): Promise<Reply<CopyResult>> {
  const directive = options["x-amz-metadata-directive"] ?? "COPY";
  if (directive !== "COPY" && directive !== "REPLACE") {
    throw new StoreError("InvalidArgument", "x-amz-metadata-directive must be COPY or REPLACE.");
  }
  if (directive === "COPY" && source.bucket.id === target.bucket.id && source.key === target.key) {
    throw new StoreError("InvalidRequest", "Copying an object to itself needs the directive REPLACE.");
  }
  const { etag, modified } = await retryOnConflict(async () => {
    const { info } = await driver.readObject(source, { headOnly: true });
    if (judgeRead(options, info, "x-amz-copy-source-") !== "proceed") throw new StoreError("PreconditionFailed");
    const attributes = toAttributes(directive === "COPY" ? fromAttributes(info.attributes) : metadata);
    return driver.copyObject({ ...source, info }, target, { attributes });
  });
  return { code: 200, body: { CopyObjectResult: { LastModified: isoDate(modified), ETag: `"${etag}"` } } };
}

export async function deleteObject(driver: BucketStorage & ObjectStorage, object: ObjectRef): Promise<Reply> {
  // Unlike S3, this API reports a missing object.
  await driver.readObject(object, { headOnly: true }).catch(ignoreDamage);
  await driver.deleteObject(object, {});
  return { code: 204 };
}
