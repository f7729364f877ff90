import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { StoreError } from "../../../dist/src/base/errors.js";
import { traits } from "../../support/backend.js";
import {
  beginUpload,
  completionOf,
  EVERYTHING,
  expectBytes,
  infoOf,
  MiB,
  md5,
  PLAIN,
  put,
  putMultipart,
  putParts,
  rejectsWith,
  sourceOf,
  streamed,
} from "../fixtures.js";

const ALL_PARTS = { after: 0, limit: 1000 };
// S3 services want 5 MiB in every part but the last.
const first = randomBytes(5 * MiB + 3);
const last = randomBytes(1000);
const whole = Buffer.concat([first, last]);

export function multipartCases(subject) {
  completionCases(subject);
  partCases(subject);
  uploadCases(subject);
}

function completionCases(subject) {
  test("the chosen parts become one object, at completion and not before", async () => {
    const { driver, bucket, at } = subject;
    const attributes = { headers: { "content-type": "video/mp4" }, metadata: { take: "2" } };
    const upload = await beginUpload(driver, at("key"), { attributes });
    const unused = traits.leavesOutParts ? [Buffer.from("unused")] : [];
    const completion = completionOf((await putParts(driver, upload, [first, last, ...unused])).slice(0, 2));
    await rejectsWith(infoOf(driver, at("key")), "NoSuchKey");
    const summary = { size: whole.length, etag: completion.etag };
    expect(await driver.completeUpload(upload, completion)).toMatchObject(summary);
    expect(await infoOf(driver, at("key"))).toMatchObject({ ...summary, attributes, multipart: { parts: 2 } });
    await expectBytes(driver.readObject(at("key"), {}), whole);
    await rejectsWith(driver.getUpload(upload), "NoSuchUpload");
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 1, bytes: whole.length });
  });

  test("the object is read by range and by part number", async () => {
    const { driver, at } = subject;
    await putMultipart(driver, at("key"), [first, last]);
    const seam = first.length;
    for (const [start, end] of [
      [seam - 2, seam + 2],
      [seam - 1, seam - 1],
      [seam, seam],
      [1, whole.length - 2],
    ]) {
      await expectBytes(driver.readObject(at("key"), { range: { start, end } }), whole.subarray(start, end + 1));
    }
    const part = await driver.readObject(at("key"), { partNumber: 2 });
    expect(part.range).toEqual({ start: seam, end: whole.length - 1 });
    await expectBytes(part, last);
  });

  test("an open read and a copy both outlive the object", async () => {
    const { driver, at } = subject;
    await putMultipart(driver, at("key"), [first, last]);
    await driver.copyObject(await sourceOf(driver, at("key")), at("copy"), PLAIN);
    const read = await driver.readObject(at("key"), {});
    await driver.deleteObject(at("key"), {});
    await expectBytes(driver.readObject(at("copy"), {}), whole);
    await driver.deleteObject(at("copy"), {});
    await expectBytes(read, whole);
  });

  test("a refused completion leaves the object and the upload as they were", async () => {
    const { driver, at } = subject;
    await put(driver, at("key"), "kept");
    const upload = await beginUpload(driver, at("key"));
    const replaced = await putParts(driver, upload, [Buffer.from("draft")]);
    const parts = await putParts(driver, upload, [last]);
    await rejectsWith(driver.completeUpload(upload, completionOf(replaced)), "InvalidPart");
    const guarded = completionOf(parts, { conditions: { ifNoneMatch: "*" } });
    await rejectsWith(driver.completeUpload(upload, guarded), "PreconditionFailed");
    await expectBytes(driver.readObject(at("key"), {}), "kept");
    await driver.completeUpload(upload, completionOf(parts));
    await expectBytes(driver.readObject(at("key"), {}), last);
  });
}

function partCases(subject) {
  test("parts are listed by number, a page at a time", async () => {
    const { driver, at } = subject;
    const upload = await beginUpload(driver, at("key"));
    for (const number of [10, 2, 10_000, 1]) await driver.putPart(upload, number, streamed(last));
    const expected = (numbers: number[]) => numbers.map((number) => ({ number, size: last.length, etag: md5(last) }));
    expect(await driver.listParts(upload, ALL_PARTS)).toMatchObject(expected([1, 2, 10, 10_000]));
    expect(await driver.listParts(upload, { after: 1, limit: 2 })).toMatchObject(expected([2, 10]));
  });

  test("a failed part keeps the one it would replace", async () => {
    const { driver, at } = subject;
    const upload = await beginUpload(driver, at("key"));
    await putParts(driver, upload, [last]);
    const cutShort = streamed(first, { size: first.length + 1, failure: new StoreError("IncompleteBody") });
    await rejectsWith(driver.putPart(upload, 1, cutShort), "IncompleteBody");
    expect(await driver.listParts(upload, ALL_PARTS)).toMatchObject([{ number: 1, etag: md5(last) }]);
  });

  test("copied parts, whole or a range, outlive their source", async () => {
    const { driver, at } = subject;
    await put(driver, at("source"), first);
    const source = await sourceOf(driver, at("source"));
    const upload = await beginUpload(driver, at("key"));
    const slice = first.subarray(10, 20);
    const parts = [
      await driver.copyPart(upload, 1, source, undefined),
      await driver.copyPart(upload, 2, source, { start: 10, end: 19 }),
    ];
    expect(parts.map((part) => part.etag)).toEqual([md5(first), md5(slice)]);
    await put(driver, at("source"), "changed");
    await rejectsWith(driver.copyPart(upload, 3, source, undefined), "ConditionalRequestConflict");
    await driver.completeUpload(upload, completionOf(parts));
    await expectBytes(driver.readObject(at("key"), {}), Buffer.concat([first, slice]));
  });
}

function uploadCases(subject) {
  test("an aborted upload takes no more requests", async () => {
    const { driver, bucket, at } = subject;
    const upload = await beginUpload(driver, at("key"));
    const parts = await putParts(driver, upload, [last]);
    await driver.abortUpload(upload);
    await rejectsWith(driver.getUpload(upload), "NoSuchUpload");
    await rejectsWith(driver.listParts(upload, ALL_PARTS), "NoSuchUpload");
    await rejectsWith(driver.putPart(upload, 2, streamed(last)), "NoSuchUpload");
    await rejectsWith(driver.completeUpload(upload, completionOf(parts)), "NoSuchUpload");
    expect((await driver.listUploads(bucket, EVERYTHING)).items).toEqual([]);
  });

  test("an upload answers only under its own key", async () => {
    const { driver, at } = subject;
    const checksum = { algorithm: "CRC32", type: "FULL_OBJECT" };
    const upload = await beginUpload(driver, at("key"), { initiator: "guest", checksum });
    await rejectsWith(driver.getUpload({ ...upload, key: "other" }), "NoSuchUpload");
    await rejectsWith(driver.abortUpload({ ...upload, key: "other" }), "NoSuchUpload");
    const { uploadId } = upload;
    expect(await driver.getUpload(upload)).toMatchObject({ key: "key", uploadId, initiator: "guest", checksum });
  });

  test("uploads are listed by key, then by start", async () => {
    const { driver, bucket, at } = subject;
    const ids: string[] = [];
    for (const key of ["c", "a", "a", "a", "b/1", "b/2"]) ids.push((await beginUpload(driver, at(key))).uploadId);
    const list = async (query) => {
      const { items, prefixes, next } = await driver.listUploads(bucket, { ...EVERYTHING, ...query });
      return { begun: items.map((item) => ids.indexOf(item.uploadId)), prefixes, next };
    };
    expect(await list({})).toEqual({ begun: [1, 2, 3, 4, 5, 0], prefixes: [] });
    expect(await list({ delimiter: "/" })).toEqual({ begun: [1, 2, 3, 0], prefixes: ["b/"] });
    expect(await list({ prefix: "b/" })).toEqual({ begun: [4, 5], prefixes: [] });
    expect(await list({ limit: 2 })).toEqual({ begun: [1, 2], prefixes: [], next: "a" });
    expect(await list({ after: "a", afterUploadId: ids[2] })).toEqual({ begun: [3, 4, 5, 0], prefixes: [] });
    expect(await list({ after: "a" })).toEqual({ begun: [4, 5, 0], prefixes: [] });
  });
}
