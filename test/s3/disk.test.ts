import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyFiles, type Restartable, startRestartable } from "../support/restartable.js";
import { download, MIB, md5, newBucket, outcome, readText, uploadParts } from "../support/s3.js";
import { scratchFolder } from "../support/server.js";

const LARGE = randomBytes(2 * MIB);

let root: string, store: Restartable, Bucket: string;
beforeAll(async () => {
  root = await scratchFolder();
  store = await startRestartable(root);
  Bucket = await newBucket(store.s3);
});
afterAll(async () => {
  await store?.close();
  await rm(root, { recursive: true, force: true });
});

const expectFiles = (count) => expect.poll(() => bodyFiles(root), { timeout: 20_000 }).toHaveLength(count);

test("replaced, refused, aborted and deleted bodies leave no file", async () => {
  const { s3 } = store;
  const object = { Bucket, Key: "large" };
  await s3.putObject({ ...object, Body: LARGE });
  await s3.putObject({ ...object, Body: LARGE });
  expect(await outcome(s3.putObject({ ...object, Body: LARGE, IfNoneMatch: "*" }))).toBe("412 PreconditionFailed");
  await s3.abortMultipartUpload(await uploadParts(s3, object, [LARGE]));
  await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/large` });
  await s3.deleteObject(object);
  await expectFiles(1);
  expect(md5((await download(s3, { Bucket, Key: "copy" })).bytes)).toBe(md5(LARGE));
  await s3.deleteObject({ Bucket, Key: "copy" });
  await expectFiles(0);
});

test("an unfinished upload is completed after a restart", async () => {
  const upload = await uploadParts(store.s3, { Bucket, Key: "resumed" }, [LARGE]);
  await store.restart();
  await store.s3.completeMultipartUpload(upload);
  expect(md5((await download(store.s3, { Bucket, Key: "resumed" })).bytes)).toBe(md5(LARGE));
  await store.s3.deleteObject({ Bucket, Key: "resumed" });
  await expectFiles(0);
});

test("a disk that is down to its reserve refuses writes, and still reads and deletes", async () => {
  const object = { Bucket, Key: "old" };
  await store.s3.putObject({ ...object, Body: "old" });
  await store.restart({ reserveBytes: 2 ** 52 });
  const { s3 } = store;
  for (const Body of ["small", LARGE]) {
    expect(await outcome(s3.putObject({ ...object, Body }))).toBe("507 InsufficientStorage");
  }
  expect(await readText(s3, Bucket, "old")).toBe("old");
  await expectFiles(0);
  expect(await outcome(s3.deleteObject(object))).toBe("204");
});
