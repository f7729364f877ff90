import { rm } from "node:fs/promises";
import { pino } from "pino";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { Lifecycle } from "../../dist/src/jobs/lifecycle.js";
import { isOldVersionDue } from "../../dist/src/store/lifecycle-rules.js";
import { beginUpload, EVERYTHING, infoOf, newBucket, PLAIN, put } from "../drivers/fixtures.js";
import { scratchFolder } from "../support/server.js";

const DAY_MS = 86_400_000;
/** Small, so that the versions of one key span batches. */
const BATCH = 2;
const VERSIONED = { versioning: "Enabled" };
const EXPIRE = { expiration: { days: 1 } };
const OLD = { oldVersions: { days: 1 } };
const inDays = (days) => Date.now() + days * DAY_MS;
const withControls = (controls) => ({ attributes: { ...PLAIN.attributes, ...controls } });

let root: string, host: any, driver: any;
beforeAll(async () => {
  const log = pino({ level: "silent" });
  root = await scratchFolder();
  host = await startDriverHost({ type: "fs", option: { root } }, log);
  driver = await openDriver(host.link().link, log);
});
afterEach(async () => {
  vi.restoreAllMocks();
  for (const bucket of await driver.listLifecycleBuckets(undefined, 100)) await setRules(bucket, undefined);
});
afterAll(async () => {
  await driver.close();
  await host.close();
  await rm(root, { recursive: true });
});

function setRules(bucket, rules) {
  const lifecycle = rules?.map((rule, index) => ({ id: `${index}`, enabled: true, filter: {}, ...rule }));
  return driver.updateBucket(bucket, (settings) => ({ ...settings, lifecycle }));
}

/** "a3" writes three bytes to the key "a", and "a-" deletes it. */
async function write(bucket, steps: string) {
  for (const [key, size] of steps.match(/\S+/g) ?? []) {
    await (size === "-" ? driver.deleteObject({ bucket, key }, {}) : put(driver, { bucket, key }, "x".repeat(+size)));
  }
}

async function bucketOf(rules, steps = "", settings = {}) {
  const bucket = await newBucket(driver, { settings });
  await setRules(bucket, rules);
  await write(bucket, steps);
  return bucket;
}

const versionsOf = async (bucket) => (await driver.listVersions(bucket, EVERYTHING)).items;

/** In the notation of `write`, newest first. */
async function contents(bucket) {
  return (await versionsOf(bucket)).map(({ key, size, deleteMarker }) => key + (deleteMarker ? "-" : size)).join(" ");
}

async function run(now: number, lifecycle = new Lifecycle(driver, BATCH)) {
  while (await lifecycle.step(now));
}

/** Lets `change` happen between the engine's first listing and what it does about it. */
function afterListing(change) {
  const list = driver.listVersions.bind(driver);
  vi.spyOn(driver, "listVersions").mockImplementationOnce(async (...query) => {
    const page = await list(...query);
    await change(page.items);
    return page;
  });
}

test("days are rounded up to midnight UTC", async () => {
  const bucket = await bucketOf([{ expiration: { days: 2 } }], "a1");
  const due = (Math.floor((await infoOf(driver, { bucket, key: "a" })).modified / DAY_MS) + 3) * DAY_MS;
  const lifecycle = new Lifecycle(driver);
  await run(due - 1, lifecycle);
  expect(await contents(bucket)).toBe("a1");
  await run(due, lifecycle);
  expect(await contents(bucket)).toBe("");
});

test.each([
  ["a disabled rule", [{ ...EXPIRE, enabled: false }], "a1", "a1"],
  ["a later date", [{ expiration: { date: inDays(9) } }], "a1", "a1"],
  ["prefixes", ["c", "a", "cc"].map((prefix) => ({ ...EXPIRE, filter: { prefix } })), "a1 b1 c1", "b1"],
  ["sizes", [{ ...EXPIRE, filter: { sizeOver: 1, sizeUnder: 4 } }], "a1 b2 c3 d4 e0", "a1 d4 e0"],
])("without versioning: %s", async (_, rules, steps, left) => {
  const bucket = await bucketOf(rules, steps);
  await run(inDays(3));
  expect(await contents(bucket)).toBe(left);
});

test.each([
  ["expiry adds one marker", [EXPIRE], "a1 a2 b1 b-", "a- a2 a1 b- b1"],
  ["old versions and markers go", [OLD], "a1 a- a2 a3 a4 b1 c1 c-", "a4 b1 c-"],
  ["the newest old versions stay", [{ oldVersions: { days: 1, keep: 2 } }], "a1 a2 a3 a4 a5 b1 b2", "a5 a4 a3 b2 b1"],
  ["markers are not among those kept", [{ oldVersions: { days: 1, keep: 1 } }], "a1 a2 a- a-", "a- a- a2"],
  ["young old versions stay", [{ oldVersions: { days: 9 } }], "a1 a2", "a2 a1"],
  ["only lone markers go", [{ expiration: { loneDeleteMarkers: true } }], "a- b1 b- c- d1", "b- b1 d1"],
  ["a marker goes with its last version", [{ ...OLD, ...EXPIRE }], "a1 a2 a3 a-", ""],
])("with versioning: %s", async (_, rules, steps, left) => {
  const bucket = await bucketOf(rules, steps, VERSIONED);
  await run(inDays(3));
  expect(await contents(bucket)).toBe(left);
});

test("a null version at the end of a batch does not lose the place", async () => {
  const bucket = await bucketOf([OLD], "a1 a2 a3", VERSIONED);
  for (const [versioning, steps] of [
    ["Suspended", "a4"],
    ["Enabled", "a5 b1 b2"],
  ]) {
    await driver.updateBucket(bucket, (settings) => ({ ...settings, versioning }));
    await write(bucket, steps);
  }
  await run(inDays(3));
  expect(await contents(bucket)).toBe("a5 b2");
});

test("an old version's age counts from when it was replaced", () => {
  const rules = [{ enabled: true, filter: {}, ...OLD }];
  const version = { key: "a", size: 1, modified: 0, replaced: 10.5 * DAY_MS, newer: 0 };
  expect([11.9, 12].map((day) => isOldVersionDue(rules, version, day * DAY_MS))).toEqual([false, true]);
});

test("every tag of a filter must match", async () => {
  const tags = [
    { key: "x", value: "1" },
    { key: "y", value: "2" },
  ];
  const bucket = await bucketOf([{ ...EXPIRE, filter: { tags } }], "a1");
  await put(driver, { bucket, key: "b" }, "x", withControls({ tags }));
  await put(driver, { bucket, key: "c" }, "x", withControls({ tags: [tags[0], { key: "y", value: "3" }] }));
  await run(inDays(3));
  expect(await contents(bucket)).toBe("a1 c1");
});

test("locked versions stay, and so does the marker over them", async () => {
  const bucket = await bucketOf([{ ...OLD, ...EXPIRE }], "a1", { ...VERSIONED, objectLock: {} });
  const retentions = ["GOVERNANCE", "COMPLIANCE"].map((mode) => ({ retention: { mode, until: inDays(9) } }));
  for (const lock of [...retentions, { legalHold: true }])
    await put(driver, { bucket, key: "a" }, "xx", withControls(lock));
  await run(inDays(3));
  await run(inDays(6));
  expect(await contents(bucket)).toBe("a- a2 a2 a2");
});

test("unfinished uploads are aborted", async () => {
  const bucket = await bucketOf([{ abortUploadsAfterDays: 2, filter: { prefix: "a" } }], "a1");
  for (const key of ["a", "a", "a", "ab", "b"]) await beginUpload(driver, { bucket, key });
  const uploads = async () => (await driver.listUploads(bucket, EVERYTHING)).items.map(({ key }) => key);
  await run(inDays(1));
  expect(await uploads()).toHaveLength(5);
  await run(inDays(4));
  expect([await uploads(), await contents(bucket)]).toEqual([["b"], "a1"]);
});

test("an overwrite after the listing is not removed", async () => {
  const bucket = await bucketOf([EXPIRE], "a1 b1");
  afterListing(() => write(bucket, "a2"));
  await run(inDays(3));
  expect(await contents(bucket)).toBe("a2");
});

test("a version that became current after the listing is not removed", async () => {
  const bucket = await bucketOf([OLD], "a1 a2", VERSIONED);
  afterListing(([{ key, versionId }]) => driver.deleteObject({ bucket, key, versionId }, {}));
  await run(inDays(3));
  expect(await contents(bucket)).toBe("a1");
});

test("a rule that is withdrawn stops at the end of the batch", async () => {
  const bucket = await bucketOf([EXPIRE], "a1 b1 c1 d1 e1");
  afterListing(() => setRules(bucket, undefined));
  await run(inDays(3));
  expect(await contents(bucket)).toContain("c1 d1 e1");
});

test("buckets take turns, and one that fails holds up no other", async () => {
  const failing = await bucketOf([EXPIRE], "a1");
  const large = await bucketOf([EXPIRE], "a1 b1 c1 d1 e1");
  const small = await bucketOf([EXPIRE], "a1");
  const [lifecycle, now] = [new Lifecycle(driver, BATCH), inDays(3)];
  afterListing(() => Promise.reject(new Error("disk")));
  await expect(lifecycle.step(now)).rejects.toThrow("disk");
  await lifecycle.step(now);
  await lifecycle.step(now);
  expect([await contents(large), await contents(small)]).toEqual([expect.stringContaining("c1 d1 e1"), ""]);
  await run(now + 60_000, lifecycle);
  expect([await contents(failing), await contents(large)]).toEqual(["", ""]);
});

test("a bucket rests after a pass, unless its rules change", async () => {
  const bucket = await bucketOf([{ expiration: { days: 9 } }], "a1");
  const [lifecycle, now] = [new Lifecycle(driver), inDays(3)];
  await run(now, lifecycle);
  const listings = vi.spyOn(driver, "listVersions");
  await run(now, lifecycle);
  expect(listings).not.toHaveBeenCalled();
  await setRules(bucket, [EXPIRE]);
  await run(now, lifecycle);
  expect(await contents(bucket)).toBe("");
});

test("a pass over many rules reads them once for each batch, and not for each rule", async () => {
  const rules = Array.from({ length: 1000 }, (_, index) => ({ ...EXPIRE, filter: { prefix: `${index}/` } }));
  const bucket = await bucketOf(rules);
  for (const key of ["999/due", "kept"]) await put(driver, { bucket, key }, "x");
  const reads = vi.spyOn(driver, "currentSettings");
  await run(inDays(3), new Lifecycle(driver, 250));
  expect(await contents(bucket)).toBe("kept1");
  expect(reads).toHaveBeenCalledTimes(5);
});
