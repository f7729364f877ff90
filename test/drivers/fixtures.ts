import { createHash, randomBytes } from "node:crypto";
import { expect } from "vitest";
import { closeBody, fromIterable, readWhole } from "../../dist/src/base/bytes.js";
import { uncheckedPayload } from "../../dist/src/base/payload.js";

export const MiB = 1024 * 1024;
export const ACCOUNT = "root";
export const PLAIN = { attributes: { headers: {}, metadata: {} } };
export const EVERYTHING = { prefix: "", delimiter: "", after: "", limit: 1000 };

/** A driver may keep small and large bodies in different ways, so most cases run with both. */
export const SIZES = [
  ["small", 300],
  ["large", 3 * MiB + 17],
] as const;

export const md5 = (bytes: Buffer) => createHash("md5").update(bytes).digest("hex");
export const uniqueName = () => `contract-${randomBytes(6).toString("hex")}`;
export const rejectsWith = (promise: Promise<unknown>, code: string) => expect(promise).rejects.toMatchObject({ code });

/** Streams through one reused buffer, as a socket does: a driver that keeps a chunk stores the wrong bytes. */
export function streamed(bytes: Buffer, { failure, ...overrides }: any = {}) {
  const window = Buffer.alloc(50_001);
  async function* chunks() {
    for (let offset = 0; offset < bytes.length; offset += window.length) {
      yield window.subarray(0, bytes.copy(window, 0, offset));
    }
    if (failure) throw failure;
  }
  return { ...uncheckedPayload(bytes), body: fromIterable(chunks()), ...overrides };
}

export async function newBucket(driver, options = {}) {
  const request = { account: ACCOUNT, name: uniqueName(), settings: {}, exclusive: true, limit: 1000, ...options };
  return (await driver.createBucket(request)).bucket;
}

export const put = (driver, object, bytes: Buffer | string, options = {}) =>
  driver.putObject(object, uncheckedPayload(Buffer.from(bytes)), { ...PLAIN, ...options });

export const bytesOf = (read) => readWhole(read.body, 64 * MiB).finally(() => closeBody(read.body));

export const infoOf = async (driver, object) => (await driver.readObject(object, { headOnly: true })).info;

export const sourceOf = async (driver, object) => ({ ...object, info: await infoOf(driver, object) });

/** Compares digests, since a diff of megabytes takes minutes to print. */
export async function expectBytes(read, expected: Buffer | string) {
  const actual = await bytesOf(await read);
  expect([actual.length, md5(actual)]).toEqual([Buffer.byteLength(expected), md5(Buffer.from(expected))]);
}

export async function beginUpload(driver, object, options = {}) {
  return { ...object, uploadId: await driver.createUpload(object, { ...PLAIN, ...options }) };
}

export async function putParts(driver, upload, bodies: Buffer[]) {
  return Promise.all(bodies.map((body, index) => driver.putPart(upload, index + 1, streamed(body))));
}

export function completionOf(parts, options = {}) {
  const digests = Buffer.from(parts.map((part) => part.etag).join(""), "hex");
  return { parts, etag: `${md5(digests)}-${parts.length}`, ...options };
}

export async function putMultipart(driver, object, bodies: Buffer[]) {
  const upload = await beginUpload(driver, object);
  return driver.completeUpload(upload, completionOf(await putParts(driver, upload, bodies)));
}
