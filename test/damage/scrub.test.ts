import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as sent from "../fixtures/format-1-contents.mjs";
import { cistern, fileOf, pathOf, query, scratch, unpackFixture } from "../maintenance/rig.js";
import { MIB, uploadParts } from "../support/s3.js";
import { flipAt, flipInCatalog, judge, SOON, serve, session } from "./rig.js";

const Bucket = "box";
const OFTEN = { scrub: { periodSeconds: 1 } };
const OWN_KEY = { keyID: undefined, secretID: undefined };

test("the scrub finds damage of every kind that nobody reads, and forgets what is put right", async () => {
  const data = await scratch();
  const { VersionId, UploadId } = await session(data, async ({ s3, swift }) => {
    await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
    await s3.putObject({ Bucket, Key: "large", Body: randomBytes(MIB) });
    const { VersionId } = await s3.putObject({ Bucket, Key: "old", Body: "an earlier version" });
    await s3.putObject({ Bucket, Key: "old", Body: "a later version" });
    await s3.putObject({ Bucket, Key: "described", Body: "", Metadata: { note: "about an object" } });
    await (await swift()).post("", { "x-account-meta-note": "about the account" });
    const { UploadId } = await uploadParts(s3, { Bucket, Key: "open" }, ["a part of an upload"]);
    return { VersionId, UploadId };
  });
  const large = fileOf(data, "large");
  flipAt(large, MIB - 1);
  for (const text of ["an earlier version", "about an object", "about the account", "a part of an upload"])
    flipInCatalog(data, text);

  const { logged, metric } = await serve(data, OFTEN);
  await expect.poll(() => logged("The scrub has read everything")[0], SOON).toMatchObject({ damaged: 5 });
  expect(logged("Found damage").slice(0, 5)).toMatchObject([
    { record: "account-metadata/root" },
    { bucket: Bucket, key: "open", upload: UploadId, part: 1 },
    { bucket: Bucket, key: "described" },
    { bucket: Bucket, key: "large" },
    { bucket: Bucket, key: "old", version: VersionId },
  ]);
  expect(Math.abs((await metric("cistern_scrub_last_pass_seconds")) - Date.now() / 1000)).toBeLessThan(600);
  expect((await cistern("damage", "--data", data)).stdout).toContain("The scrub's last full pass ended at");

  flipAt(large, MIB - 1);
  await expect.poll(() => metric("cistern_damaged"), SOON).toBe(4);
});

test.each(["SIGTERM", "SIGKILL"] as const)("after %s a pass goes on where it was", async (signal) => {
  const data = await scratch();
  const keys = Array.from({ length: 100 }, (_, index) => `key-${100 + index}`);
  await session(data, async ({ s3 }) => {
    await s3.createBucket({ Bucket });
    for (const Key of keys) await s3.putObject({ Bucket, Key, Body: randomBytes(100_000) });
  });
  const [first, last] = [fileOf(data, keys[0]), fileOf(data, keys[99])];
  const slow = await serve(data, { scrub: { periodSeconds: 1, bytesPerSecond: 100_000 } });
  await expect.poll(() => slow.metric("cistern_scrub_read_bytes"), SOON).toBeGreaterThan(250_000);
  await slow.stop(signal);
  expect(slow.logged("The scrub has read everything")).toEqual([]);

  for (const file of [first, last]) flipAt(file, 0);
  const { logged } = await serve(data);
  await expect.poll(() => logged("The scrub has read everything"), SOON).toHaveLength(1);
  expect(logged("Found damage")).toMatchObject([{ key: keys[99] }]);
});

test("a body of format 1 is checked by its MD5, and gets block checksums only if it matches", async () => {
  const data = await unpackFixture();
  const file = fileOf(data, "file");
  const sound = readFileSync(file);
  flipAt(file, sound.length - 1);
  const firstPart = pathOf(
    data,
    query(data, "SELECT file FROM blobs JOIN extents ON piece = id WHERE position = 0")[0],
  );
  await session(
    data,
    async ({ get, metric }) => {
      expect(await metric("cistern_unchecked_bodies")).toBeGreaterThan(10);
      expect(["500", "broken"]).toContain(judge(await get("/plain/file"), Buffer.from(sent.FILE)));
    },
    { ...OWN_KEY, scrub: { bytesPerSecond: 0 } },
  );

  const { get, metric, logged, stop } = await serve(data, OWN_KEY);
  await expect.poll(() => logged("The scrub has read everything"), SOON).toMatchObject([{ damaged: 2 }]);
  expect(await metric("cistern_unchecked_bodies")).toBe(1);
  for (const key of ["file", "copy"]) expect((await get(`/plain/${key}`, { range: "bytes=-9" })).status).toBe(500);
  flipAt(firstPart, 5);
  expect((await get("/plain/multipart", { range: "bytes=0-9" })).status).toBe(500);
  await stop();

  writeFileSync(file, sound);
  const later = await serve(data, { ...OWN_KEY, scrub: { periodSeconds: 1 } });
  await expect.poll(() => later.metric("cistern_unchecked_bodies"), SOON).toBe(0);
  expect(judge(await later.get("/plain/copy"), Buffer.from(sent.FILE))).toBe("right");
});
