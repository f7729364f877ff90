import { randomBytes } from "node:crypto";
import { copyFileSync, cpSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { catalogPath, logBytes, MAX_LOG_BYTES } from "../../dist/workers/catalog/format.js";
import { cistern, scratch, unpackFixture } from "../maintenance/rig.js";
import { blobFiles } from "../support/raw.js";
import { keysOf, MIB, outcome } from "../support/s3.js";
import { flipAt, flipInCatalog, PAGE_BYTES, refusalOf, rootPageOf, SOON, serve, session, zeroAt } from "./rig.js";

const Bucket = "box";

const addObject = (data: string, Key: string) =>
  session(data, async ({ s3 }) => {
    await s3.createBucket({ Bucket });
    await s3.putObject({ Bucket, Key, Body: randomBytes(MIB), Metadata: { note: `the note on ${Key}` } });
  });

async function filledStore() {
  const data = await scratch();
  await addObject(data, "first");
  return data;
}

async function rollBack(data: string) {
  const saved = join(await scratch(), "older.db");
  copyFileSync(catalogPath(data), saved);
  await addObject(data, "second");
  copyFileSync(saved, catalogPath(data));
}

test.each<[string, string, (data: string) => unknown]>([
  ["removed", "is missing", (data) => rmSync(catalogPath(data))],
  ["emptied", "is empty", (data) => truncateSync(catalogPath(data))],
  ["cut short", "is damaged", (data) => truncateSync(catalogPath(data), 3 * PAGE_BYTES)],
  ["zeroed in its header", "is damaged", (data) => zeroAt(catalogPath(data), 0, 100)],
  ["zeroed in a root page", "is damaged", (data) => zeroAt(catalogPath(data), rootPageOf(data, "objects"), PAGE_BYTES)],
  ["flipped in a column's name", "is damaged", (data) => flipInCatalog(data, "initiated INTEGER")],
  ["rolled back", "is older than the bodies", rollBack],
  [
    "another store's",
    "belongs to another store",
    async (data) => copyFileSync(catalogPath(await filledStore()), catalogPath(data)),
  ],
])("a catalog that is %s stops every start, and no body is removed", async (_, cause, harm) => {
  const data = await filledStore();
  await harm(data);
  const bodies = await blobFiles(data);
  for (let start = 0; start < 2; start++) {
    const refusal = await refusalOf(data);
    expect(refusal).toContain(`${catalogPath(data)} ${cause}`);
    expect(refusal).toContain("--repair-from");
  }
  expect(await cistern("damage", "--data", data)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  expect(await blobFiles(data)).toEqual(bodies);
});

test("a folder of format 1 that has lost its catalog is refused too", async () => {
  const data = await unpackFixture();
  for (const name of ["cistern.db", "cistern.db-wal", "cistern.db-shm", "ballast"])
    rmSync(join(data, name), { force: true });
  expect(await refusalOf(data)).toContain("cistern.db is missing");
});

test("a page that breaks under a running server turns the health check to 503, and stops changes", async () => {
  const data = await filledStore();
  const page = rootPageOf(data, "objects");
  const server = await serve(data);
  zeroAt(catalogPath(data), page, PAGE_BYTES);
  expect(await outcome(server.s3.listObjectsV2({ Bucket }))).toMatch(/^50[03]/);
  expect(await server.health()).toBe(503);
  expect(await server.metric("cistern_storage_up")).toBe(0);
  expect(await outcome(server.s3.createBucket({ Bucket: "another" }))).toBe("503 ServiceUnavailable");
  await expect.poll(() => server.logged("cistern.db is damaged"), SOON).toHaveLength(1);
  expect((await cistern("damage", "--data", data)).stderr).toContain("cistern.db is damaged");
  await server.stop();
  expect(await refusalOf(data)).toContain("cistern.db is damaged");
});

test.each<[string, (log: string) => void]>([
  ["has a flipped bit", (log) => flipAt(log, Math.floor(statSync(log).size / 4))],
  ["is cut short", (log) => truncateSync(log, Math.floor(statSync(log).size / 4))],
  ["is removed", (log) => rmSync(log)],
])("commits are reported lost if the log %s after a kill, and their bodies are kept", async (_, harm) => {
  const data = await filledStore();
  const killed = await serve(data);
  for (let index = 0; index < 40; index++) {
    await killed.s3.putObject({ Bucket, Key: `key-${index}`, Body: Buffer.alloc(index % 4 ? 100 : 100_000) });
  }
  await killed.stop("SIGKILL");
  const bodies = await blobFiles(data);
  harm(`${catalogPath(data)}-wal`);

  await session(data, async ({ s3, logged, metric }) => {
    const lost = 40 - keysOf(await s3.listObjectsV2({ Bucket, Prefix: "key-" })).length;
    expect(lost).toBeGreaterThan(0);
    await expect.poll(() => logged("Found damage"), SOON).toHaveLength(1);
    const reported = Number(/the last (\d+) commits are lost/.exec(logged("Found damage")[0].cause)?.[1]);
    expect(reported).toBeGreaterThanOrEqual(lost);
    expect(await metric("cistern_damaged")).toBe(1);
  });
  await session(data, async ({ metric }) => expect(await metric("cistern_damaged")).toBe(1));
  expect(await cistern("damage", "--data", data)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("are lost"),
  });
  expect(await blobFiles(data)).toEqual(bodies);
});

test.each(["cistern.db", "cistern.db-wal"])("a server whose %s is removed stops taking writes", async (name) => {
  const data = await filledStore();
  const { s3, logged } = await serve(data);
  rmSync(join(data, name));
  await expect
    .poll(() => outcome(s3.putObject({ Bucket, Key: "late", Body: "" })), SOON)
    .toBe("503 ServiceUnavailable");
  await expect.poll(() => logged(`${name} was removed or replaced`), SOON).toHaveLength(1);
});

test("a second server is refused although the lock file was removed", async () => {
  const data = await filledStore();
  const first = await serve(data);
  for (let start = 0; start < 2; start++) {
    rmSync(join(data, "lock"));
    expect(await refusalOf(data)).toContain("is in use by another Cistern");
  }
  expect(await refusalOf(data)).toContain("is in use by another Cistern");
  expect(await outcome(first.s3.putObject({ Bucket, Key: "k", Body: "" }))).toBe("200");
  await first.stop("SIGKILL");
  expect(keysOf(await (await serve(data)).s3.listObjectsV2({ Bucket }))).toEqual(["first", "k"]);
});

test("two copies of one store never give out the same version ID", async () => {
  const [data, copy] = [await scratch(), await scratch()];
  await session(data, ({ s3 }) => s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true }));
  cpSync(data, copy, { recursive: true });
  const put = (folder) => session(folder, ({ s3 }) => s3.putObject({ Bucket, Key: "k", Body: "same" }));
  expect((await put(data)).VersionId).not.toBe((await put(copy)).VersionId);
});

test("the log stays bounded under constant listings", async () => {
  const data = await scratch();
  const { s3, get } = await serve(data, { threads: 3 });
  await s3.createBucket({ Bucket });
  const Body = randomBytes(60_000);
  let [written, largest] = [0, 0];
  const isRunning = () => written * Body.length < 5 * MAX_LOG_BYTES;
  const write = async () => {
    while (isRunning()) {
      await s3.putObject({ Bucket, Key: `key-${written++}`, Body });
      largest = Math.max(largest, logBytes(data));
    }
  };
  const list = async () => {
    while (isRunning()) expect((await get("/box")).status).toBe(200);
  };
  await Promise.all([write, write, write, write, list, list, list, list, list, list].map((loop) => loop()));
  expect(largest).toBeLessThan(2 * MAX_LOG_BYTES);
});
