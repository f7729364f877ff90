import { pino } from "pino";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { EVERYTHING, infoOf, newBucket, PLAIN, put, rejectsWith, sourceOf, uniqueName } from "../drivers/fixtures.js";
import { startBackend, traits } from "../support/backend.js";
import { keysOf, sdk } from "../support/s3.js";

const log = pino({ level: "silent" });
const running: { close(): Promise<void> }[] = [];
const drivers: any[] = [];
let direct: any;
let system: string;

const expired = (more = {}) => ({ attributes: { ...PLAIN.attributes, deleteAt: Date.now(), ...more } });

beforeAll(async () => {
  const backend = await startBackend();
  running.push(backend);
  system = uniqueName();
  const option = { ...backend.option, systemBucket: system };
  direct = sdk(backend.option.endpoint, { id: option.key, secret: option.secret });
  while (drivers.length < 2) {
    const host = await startDriverHost({ type: "s3", option }, log);
    drivers.push(await openDriver(host.link().link, log));
    running.push(host, drivers.at(-1));
  }
});
afterAll(async () => {
  for (const part of running.reverse()) await part.close();
});

test("other gateways hide expired objects, and together free them and their index", async () => {
  const [first, second] = drivers;
  const bucket = await newBucket(first);
  for (const key of "abcde") await put(first, { bucket, key }, "old", expired());
  await put(second, { bucket, key: "c" }, "old");
  expect((await second.listObjects(bucket, EVERYTHING)).items).toMatchObject([{ key: "c" }]);
  expect(keysOf(await direct.listObjectsV2({ Bucket: bucket.id }))).toHaveLength(5);

  await Promise.all(
    drivers.map(async (driver) => {
      for (let more = true; more; ) more = await driver.removeExpired(3);
    }),
  );
  const { Contents } = await direct.listObjectsV2({ Bucket: bucket.id });
  expect(Contents.filter(({ Size }) => Size > 0)).toMatchObject([{ Key: "c" }]);
  expect(keysOf(await direct.listObjectsV2({ Bucket: system })).filter((key) => key.includes("expiry/"))).toEqual([]);
});

test("while versioning is suspended, an expiry time needs a backend that keeps conditions", async () => {
  const [driver] = drivers;
  const object = { bucket: await newBucket(driver, { settings: { versioning: "Suspended" } }), key: "k" };
  const writing = put(driver, object, "x", expired());
  await (traits.versionedConditions ? writing : rejectsWith(writing, "NotImplemented"));
  await rejectsWith(infoOf(driver, object), "NoSuchKey");
});

test("a copy that has expired when it lands succeeds, and gets its lock", async () => {
  const [driver] = drivers;
  const copy = async (settings, controls) => {
    const object = { bucket: await newBucket(driver, { settings }), key: "k" };
    await put(driver, object, "x");
    const { versionId } = await driver.copyObject(await sourceOf(driver, object), object, expired(controls));
    return { ...object, versionId };
  };
  await rejectsWith(infoOf(driver, await copy({}, { tags: [{ key: "a", value: "b" }] })), "NoSuchKey");
  const locked = await copy({ versioning: "Enabled", objectLock: {} }, { legalHold: true });
  expect((await infoOf(driver, locked)).attributes.legalHold).toBe(true);
});

test("a bucket that was there before takes settings from racing gateways, and keeps its date", async () => {
  const name = uniqueName();
  await direct.createBucket({ Bucket: name });
  const list = () => drivers[0].listBuckets("root", { prefix: name, after: "", limit: 10 });
  const [before] = await list();
  await Promise.all(
    drivers.map(async (driver, index) =>
      driver.updateBucket(await driver.findBucket(name, "root"), ({ metadata }) => ({
        metadata: { ...metadata, [index]: "x" },
      })),
    ),
  );
  expect(await list()).toEqual([{ ...before, settings: { metadata: { 0: "x", 1: "x" } } }]);
});

test("a page is filled from several of the backend's", async () => {
  const [driver] = drivers;
  const bucket = await newBucket(driver);
  for (let start = 1000; start < 2002; start += 167) {
    await Promise.all(
      Array.from({ length: 167 }, (_, index) => put(driver, { bucket, key: String(start + index) }, "")),
    );
  }
  const { items, next } = await driver.listObjects(bucket, { ...EVERYTHING, limit: 1001, detailed: true });
  expect([items.filter((item) => item.attributes).length, next]).toEqual([1001, "2000"]);
});
