import { pino } from "pino";
import { afterAll, expect, test } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { EVERYTHING, expectBytes, newBucket, put, rejectsWith, sourceOf } from "./fixtures.js";

const log = pino({ level: "silent" });
const spec = { type: "module", module: "./test/outside/faulty-driver.mjs", option: {}, timeoutSeconds: 10 } as const;
const host = await startDriverHost(spec, log);
const driver = await openDriver(host.link().link, log);
afterAll(async () => {
  await driver.close();
  await host.close();
});

const bucket = await newBucket(driver);
const object = { bucket, key: "kept" };
const attributes = { headers: {}, metadata: { colour: "red" } };
await put(driver, object, "old", { attributes });

test.each([
  { tags: [{ key: "a", value: "b" }] },
  { grants: [] },
  { legalHold: true },
  { retention: { mode: "GOVERNANCE", until: Date.UTC(2200, 0) } } as const,
  { deleteAt: Date.UTC(2200, 0) },
  { manifest: { kind: "static", size: 1, etag: "e" } } as const,
])("%o is refused, and the object stays", async (extra) => {
  const options = { attributes: { ...attributes, ...extra } };
  await rejectsWith(put(driver, object, "new", options), "NotImplemented");
  await rejectsWith(driver.copyObject(await sourceOf(driver, object), object, options), "NotImplemented");
  await expectBytes(driver.readObject(object, {}), "old");
});

test("a version cannot be named, and the object stays", async () => {
  const version = { ...(await sourceOf(driver, object)), versionId: "v1" };
  await rejectsWith(driver.readObject(version, {}), "NotImplemented");
  await rejectsWith(driver.copyObject(version, object, { attributes }), "NotImplemented");
  await rejectsWith(driver.deleteObject(version, {}), "NotImplemented");
  await expectBytes(driver.readObject(object, {}), "old");
});

test("a detailed listing has the attributes", async () => {
  const { items } = await driver.listObjects(bucket, { ...EVERYTHING, detailed: true });
  expect(items).toMatchObject([{ key: "kept", size: 3, attributes }]);
});

test("all usage is the root account's", async () => {
  expect(await driver.accountUsage("root")).toEqual({ buckets: 1, objects: 1, bytes: 3 });
  expect(await driver.accountUsage("other")).toEqual({ buckets: 0, objects: 0, bytes: 0 });
});
