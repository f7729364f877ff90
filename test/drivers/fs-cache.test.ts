import { rm } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createCacheMemory, ObjectCache } from "../../dist/drivers/fs/object-cache.js";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { slotOf } from "../../dist/workers/catalog/shared-state.js";
import { scratchFolder } from "../support/server.js";
import { expectBytes, newBucket, put, rejectsWith } from "./fixtures.js";

let root: string, host: any, writer: any, reader: any, bucket: any;

beforeAll(async () => {
  root = await scratchFolder();
  host = await startDriverHost({ type: "fs", option: { root, cacheBytes: 8192 } }, console);
  [writer, reader] = await Promise.all([0, 1].map(() => openDriver(host.link().link, console)));
  bucket = await newBucket(writer);
});

afterAll(async () => {
  await Promise.all([writer.close(), reader.close()]);
  await host.close();
  await rm(root, { recursive: true });
});

test("one reader sees another's overwrite and delete at once", async () => {
  const object = { bucket, key: "hot" };
  for (let round = 0; round < 50; round++) {
    await put(writer, object, `value ${round}`.repeat(round + 1));
    for (const driver of [reader, reader, writer])
      await expectBytes(driver.readObject(object, {}), `value ${round}`.repeat(round + 1));
  }
  await writer.deleteObject(object, {});
  await rejectsWith(reader.readObject(object, {}), "NoSuchKey");
});

test("keys that share a slot keep their own bytes", async () => {
  const slot = slotOf(Number(bucket.id), "first");
  let twin = 0;
  while (slotOf(Number(bucket.id), `twin-${twin}`) !== slot) twin++;
  const keys = ["first", `twin-${twin}`];
  for (const key of keys) await put(writer, { bucket, key }, key);
  for (const key of [...keys, ...keys]) await expectBytes(reader.readObject({ bucket, key }, {}), key);
});

test("an entry is served until it is overwritten or its stamp moves", () => {
  const cache = new ObjectCache(createCacheMemory(105), 1);
  expect(cache.get(1, 0)).toBeUndefined();
  for (const slot of [1, 2]) cache.add(slot, 2, "é", Buffer.alloc(30, slot));
  expect(cache.get(1, 2)).toEqual({ text: "é", body: Buffer.alloc(30, 1) });
  expect(cache.get(1, 4)).toBeUndefined();
  cache.add(3, 2, "é", Buffer.alloc(30, 3));
  expect([1, 2, 3].map((slot) => cache.get(slot, 2)?.body[0])).toEqual([undefined, 2, 3]);
});

test("a cache of no bytes holds nothing", () => {
  const cache = new ObjectCache(createCacheMemory(0), 1);
  cache.add(1, 0, "", Buffer.alloc(0));
  expect(cache.get(1, 0)).toBeUndefined();
});
