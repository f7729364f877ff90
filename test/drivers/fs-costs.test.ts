// What the FS driver keeps so as not to read it again must stay true.
import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { WRONG_OVERHEADS } from "../../dist/drivers/fs/maintenance/catalog-faults.js";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { Database } from "../../dist/workers/sqlite/database.js";
import { query } from "../maintenance/rig.js";
import { scratchFolder } from "../support/server.js";
import {
  beginUpload,
  expectBytes,
  MiB,
  newBucket,
  put,
  putMultipart,
  putParts,
  rejectsWith,
  sourceOf,
} from "./fixtures.js";

let root: string, host: any, driver: any;
beforeAll(async () => {
  root = await scratchFolder();
  host = await startDriverHost({ type: "fs", option: { root } }, console);
  driver = await openDriver(host.link().link, console);
});
afterEach(() => void vi.restoreAllMocks());
afterAll(async () => {
  await driver.close();
  await host.close();
  await rm(root, { recursive: true });
});

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** The queries that this thread makes from now on. */
function watchQueries() {
  const spies = ["get", "all", "tuples"].map((name) => vi.spyOn(Database.prototype, name));
  return (pattern: RegExp) => spies.flatMap((spy) => spy.mock.calls).filter(([text]) => pattern.test(text)).length;
}

const readRange = (object, start, end) => driver.readObject(object, { range: { start, end } });

test("an object's parts are read once for all of its ranges, and not after it is replaced", async () => {
  const object = { bucket: await newBucket(driver), key: "parts" };
  // Files and bodies in the catalog, and an empty one.
  const bodies = times(40, (index) => randomBytes(index % 2 ? 66_000 + index : 100 * (index % 20)));
  const whole = Buffer.concat(bodies);
  await putMultipart(driver, object, bodies);
  const queries = watchQueries();
  let start = 0;
  for (const [index, body] of bodies.entries()) {
    const from = Math.max(0, start - 1);
    await expectBytes(readRange(object, from, start + 1), whole.subarray(from, start + 2));
    if (body.length > 0) await expectBytes(driver.readObject(object, { partNumber: index + 1 }), body);
    start += body.length;
  }
  expect((await driver.readObject(object, { partNumber: 41 })).range).toBe("unsatisfiable");
  expect(queries(/FROM extents/)).toBe(1);

  const begun = await driver.readObject(object, {});
  await putMultipart(driver, object, [Buffer.from("ne"), Buffer.from("w")]);
  await expectBytes(driver.readObject(object, {}), "new");
  await expectBytes(begun, whole);
});

test("the checksums of a large part are read once for all of its ranges", async () => {
  const object = { bucket: await newBucket(driver), key: "large" };
  const body = Buffer.alloc(64 * MiB, "abcdefg");
  await putMultipart(driver, object, [body, Buffer.alloc(1)]);
  await expectBytes(readRange(object, 0, 9), body.subarray(0, 10));
  const queries = watchQueries();
  for (const start of [MiB, 63 * MiB])
    await expectBytes(readRange(object, start, start + 9), body.subarray(start, start + 10));
  expect(queries(/SELECT \* FROM blobs/)).toBe(0);
});

test("the totals of an account with many buckets follow each change without being added up", async () => {
  const account = "many";
  const [first, second, third] = await Promise.all(times(110, () => newBucket(driver, { account })));
  const queries = watchQueries();
  expect(await driver.accountUsage(account)).toEqual({ buckets: 110, objects: 0, bytes: 0 });
  await Promise.all([put(driver, { bucket: first, key: "a" }, "123"), put(driver, { bucket: second, key: "a" }, "45")]);
  for (const bucket of [second, third])
    await putParts(driver, await beginUpload(driver, { bucket, key: "open" }), [Buffer.alloc(10)]);
  await driver.deleteBucket(third);
  expect(await driver.accountUsage(account)).toEqual({ buckets: 109, objects: 2, bytes: 5 });
  expect(await driver.storedUsage({ account })).toEqual({ objects: 2, bytes: 15 });
  await rejectsWith(newBucket(driver, { account, limit: 109 }), "TooManyBuckets");
  expect(queries(/total\(stored\)/)).toBe(0);

  // As a repair beside the server does.
  query(root, "UPDATE buckets SET stored = stored + 100 WHERE id = ?", Number(first.id));
  expect((await driver.storedUsage({ account })).bytes).toBe(115);
});

test.each([undefined, "Enabled", "Suspended"])(
  "with versioning %s, a bucket's overhead is that of its rows after each change",
  async (versioning) => {
    const bucket = await newBucket(driver, { settings: { versioning } });
    const [object, copy] = ["é😀", "copy"].map((key) => ({ bucket, key }));
    const attributes = { headers: {}, metadata: { note: "ÿ" } };
    const upload = await beginUpload(driver, object, { attributes });
    const changes = [
      () => put(driver, object, "a", { attributes }),
      () => put(driver, object, "b"),
      async () => driver.changeControls(await sourceOf(driver, object), { set: { tags: [{ key: "k", value: "ü" }] } }),
      async () => driver.copyObject(await sourceOf(driver, object), copy, { attributes }),
      () => putParts(driver, upload, [Buffer.alloc(1)]),
      () => putParts(driver, upload, [Buffer.alloc(2), Buffer.alloc(3)]),
      () => putMultipart(driver, object, [Buffer.alloc(2), Buffer.alloc(3)]),
      async () => driver.deleteObject({ ...object, ...(await driver.deleteObject(object, {})) }, {}),
      () => driver.abortUpload(upload),
    ];
    for (const change of changes) {
      await change();
      expect(query(root, WRONG_OVERHEADS), String(change)).toEqual([]);
    }
  },
);
