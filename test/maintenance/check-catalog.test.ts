import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { outcome } from "../support/s3.js";
import {
  Bucket,
  catalogOf,
  check,
  keysMarked,
  launch,
  rememberCatalog,
  serve,
  storeWith,
  zeroPagesWith,
} from "./repair-rig.js";
import { fileOf, flipByte, pathOf, query, unpackFixture } from "./rig.js";

async function stoppedStore() {
  const { data, server } = await storeWith("small", "large");
  await server.stop();
  return data;
}

/** Its catalog has gone back to before `large-late` was written. */
async function rolledBackStore() {
  const data = await stoppedStore();
  const rollBack = await rememberCatalog(data);
  const server = await serve(data);
  await server.put("large-late");
  await server.stop();
  const late = fileOf(data, "large-late");
  rollBack();
  return { data, late };
}

function addStrays(data: string) {
  const [body, scrap] = ["ab", "cd"].map((digits) => pathOf(data, digits.repeat(16)));
  writeFileSync(body, Buffer.alloc(100_000));
  writeFileSync(scrap, "scrap");
  return { body, scrap };
}

test("damaged rows and sums are named", async () => {
  const data = await stoppedStore();
  flipByte(catalogOf(data), "note on small");
  query(data, "UPDATE blobs SET sums = zeroblob(length(sums)) WHERE file NOT NULL");
  query(data, "UPDATE buckets SET created = created + 1");
  query(data, "UPDATE counter SET commits = commits + 1");
  const { code, stdout } = await check(data);
  expect(code).toBe(1);
  expect(stdout.match(/^damaged: .*/gm)).toEqual([
    "damaged: catalog: its counter does not match its checksum",
    'damaged: account "root", bucket "photos": its row in the catalog does not match its checksum',
    'damaged: account "root", bucket "photos", key "small", version null: its row in the catalog does not match its checksum',
    expect.stringMatching(/key "large", version null: the block checksums of .* are damaged/),
  ]);
});

test.each([
  ["missing", (data) => rmSync(catalogOf(data)), /cistern.db is missing/],
  ["empty", (data) => truncateSync(catalogOf(data)), /cistern.db is empty/],
  ["without its header", (data) => zeroPagesWith(data, "SQLite format 3"), /cistern.db is damaged \(file is not/],
  ["without a page", (data) => zeroPagesWith(data, "note on small"), /cistern.db is damaged/],
  ["cut short", (data) => truncateSync(catalogOf(data), 20_000), /cistern.db is damaged/],
  [
    "with a renamed column",
    (data) => {
      // The unused part of a page may hold an old copy of the schema.
      while (readFileSync(catalogOf(data)).includes("initiated INTEGER"))
        flipByte(catalogOf(data), "initiated INTEGER");
    },
    /has lost its column initiated/,
  ],
  ["foreign", async (data) => copyFileSync(catalogOf(await stoppedStore()), catalogOf(data)), /another store/],
])("a catalog that is %s is found, and no body is reclaimed", async (_, harm, expected) => {
  const data = await stoppedStore();
  const body = fileOf(data, "large");
  await harm(data);
  const { code, stdout, stderr } = await check(data, "--reclaim");
  expect([code, stdout]).toEqual([1, expect.stringMatching(expected)]);
  expect(stdout + stderr).not.toContain("[object");
  expect(existsSync(body)).toBe(true);
});

test("a rolled-back catalog is found; once accepted it is served, and its unknown bodies are never reclaimed", async () => {
  const { data, late } = await rolledBackStore();
  expect(await check(data, "--reclaim")).toMatchObject({ code: 1, stdout: expect.stringContaining("is older than") });
  expect((await launch(data).ended).stderr).toContain("--accept");
  expect(await check(data, "--accept")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^accepted: .*without the last/),
  });
  const server = await serve(data);
  expect(await server.unreadable("small", "large", "large-late")).toEqual(["large-late"]);
  await server.stop();
  expect(await check(data, "--reclaim")).toMatchObject({ code: 0, stdout: expect.stringContaining("are kept") });
  expect(existsSync(late)).toBe(true);
});

test("commits lost from the log are found before and after a start, until they are accepted beside the server", async () => {
  const data = await stoppedStore();
  const killed = await serve(data);
  await killed.put("large-late");
  await killed.stop("SIGKILL");
  rmSync(`${catalogOf(data)}-wal`);
  const lost = { code: 1, stdout: expect.stringMatching(/cistern.db-wal: .* the last \d+ commits are lost/) };
  expect(await check(data, "--reclaim")).toMatchObject(lost);
  const server = await serve(data);
  expect(await check(data, "--reclaim")).toMatchObject(lost);
  expect(await check(data, "--accept")).toMatchObject({ code: 0, stdout: expect.stringMatching(/^accepted: .*log/) });
  await server.put("after");
  expect(await check(data, "--reclaim")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("1 stray, 0 removed"),
  });
});

const removeMark = (data: string) => {
  const mark = readdirSync(join(data, "blobs")).find((name) => name.startsWith("store-"));
  rmSync(join(data, "blobs", mark), { recursive: true });
};

test.each([
  ["that has no mark", removeMark],
  ["that has no witness", (data) => rmSync(join(data, "witness"))],
  ["whose catalog was accepted", (data) => check(data, "--accept")],
])("a folder %s keeps the strays that look like bodies", async (_, change) => {
  const data = await stoppedStore();
  await change(data);
  const { body, scrap } = addStrays(data);
  const { code, stdout } = await check(data, "--reclaim");
  expect([code, stdout]).toEqual([0, expect.stringContaining("Strays that look like bodies are kept")]);
  expect([existsSync(body), existsSync(scrap)]).toEqual([true, false]);
});

test("so does a folder of format 1, which stays in that format", async () => {
  const data = await unpackFixture();
  const { body } = addStrays(data);
  expect(await check(data, "--reclaim")).toMatchObject({ code: 0, stdout: expect.stringContaining("format 1") });
  expect([existsSync(body), query(data, "PRAGMA user_version")]).toEqual([true, [1]]);
});

test("a catalog that its folder vouches for has all strays reclaimed", async () => {
  const data = await stoppedStore();
  addStrays(data);
  expect(await check(data, "--reclaim")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("2 stray, 2 removed"),
  });
});

test("--accept reseals a bucket's row that parses, and leaves a version and a row that does not", async () => {
  const { data, server } = await storeWith("small", "other");
  await server.s3.createBucket({ Bucket: "garbled" });
  await server.stop();
  query(data, "UPDATE buckets SET created = 5, settings = iif(name = 'garbled', '{', settings)");
  flipByte(catalogOf(data), "note on other");
  const { s3, unreadable, stop } = await serve(data);
  expect(await outcome(s3.listObjectsV2({ Bucket }))).toBe("500 InternalError");
  const { code, stdout } = await check(data, "--accept");
  expect(code).toBe(0);
  expect(stdout).toMatch(/^accepted: account "root", bucket "photos": .*\nskipped: account "root", bucket "garbled"/);
  expect(await unreadable("small", "other")).toEqual(["other"]);
  await stop();
  expect((await check(data, "--accept")).code).toBe(0);
  expect(keysMarked("damaged", (await check(data)).stdout)).toEqual(["other"]);
});

test("--accept salvages a catalog that has lost its header, and refuses a missing one", async () => {
  const data = await stoppedStore();
  zeroPagesWith(data, "SQLite format 3");
  expect(await check(data, "--accept")).toMatchObject({ code: 0, stdout: expect.stringContaining("rebuilt: ") });
  const server = await serve(data);
  expect(await server.unreadable("small", "large")).toEqual([]);
  await server.stop();
  rmSync(catalogOf(data));
  expect(await check(data, "--accept")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no catalog to accept"),
  });
  expect(existsSync(catalogOf(data))).toBe(false);
});

test("--accept takes a catalog of format 1 that was put back after the migration", async () => {
  const data = await unpackFixture();
  const rollBack = await rememberCatalog(data);
  await (await serve(data)).stop();
  rollBack();
  expect((await check(data)).code).toBe(1);
  expect((await check(data, "--accept")).code).toBe(0);
  expect(await outcome((await serve(data)).s3.headObject({ Bucket: "plain", Key: "file" }))).toBe("200");
});

test("--accept goes with no other action", async () => {
  const data = await unpackFixture();
  for (const flags of [["--reclaim"], ["--repair-from", data]])
    expect((await check(data, "--accept", ...flags)).code).toBe(2);
});
