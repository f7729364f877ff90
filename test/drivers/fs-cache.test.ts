import { rm } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createCacheMemory, ObjectCache } from "../../dist/drivers/fs/object-cache.js";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { STAMP_SLOTS, slotOf } from "../../dist/workers/catalog/shared-state.js";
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
  const cache = new ObjectCache(createCacheMemory(10_005), 1);
  expect(cache.get(2, 0)).toBeUndefined();
  for (const hash of [2, 4]) cache.add(hash, 2, "é", Buffer.alloc(4000, hash));
  expect(cache.get(2, 2)).toEqual({ text: "é", body: Buffer.alloc(4000, 2) });
  expect(cache.get(2, 4)).toBeUndefined();
  cache.add(6, 2, "é", Buffer.alloc(4000, 6));
  expect([2, 4, 6].map((hash) => cache.get(hash, 2)?.body[0])).toEqual([undefined, 4, 6]);
});

test("two keys of one slot are both held, and a new stamp replaces only its own key's entry", () => {
  const cache = new ObjectCache(createCacheMemory(10_000), 1);
  const [first, second] = [2, 2 + STAMP_SLOTS];
  cache.add(first, 2, "first", Buffer.alloc(8));
  cache.add(second, 2, "second", Buffer.alloc(8));
  cache.add(second, 4, "again", Buffer.alloc(8));
  expect([cache.get(first, 2)?.text, cache.get(second, 4)?.text]).toEqual(["first", "again"]);
  expect([cache.get(first, 4), cache.get(second, 2)]).toEqual([undefined, undefined]);
});

test("passes over more than the cache holds still hit, and a key that comes back soon gets in", () => {
  const cache = new ObjectCache(createCacheMemory(1000 * 1024), 1);
  const read = (hash) => cache.has(hash, 0) || (cache.add(hash, 0, "", Buffer.alloc(1008)) ?? false);
  const pass = () => Array.from({ length: 2500 }, (_, at) => read(2 + 2 * at)).filter(Boolean).length;
  for (let round = 0; round < 10; round++) pass();
  expect(pass()).toBeGreaterThan(500);
  for (const hash of [9000, 9002, 9004]) expect([read(hash), read(hash), read(hash)][2]).toBe(true);
});

test("a cache of no bytes holds nothing", () => {
  const cache = new ObjectCache(createCacheMemory(0), 1);
  cache.add(1, 0, "", Buffer.alloc(0));
  expect(cache.get(1, 0)).toBeUndefined();
});
