import { existsSync, readdirSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkFolder } from "../../dist/drivers/fs/maintenance/check.js";
import { cistern, fileOf, flipByte, pathOf, query, scratch, unpackFixture } from "./rig.js";

async function damageIn(data: string, reclaim = false) {
  const found: string[] = [];
  await checkFolder(data, { reclaim, onProgress() {}, onStray() {}, onDamage: (text) => found.push(text) });
  return found;
}

test("a flipped byte is found and named: in a file, in its copy, in the catalog and in an old version", async () => {
  const data = await unpackFixture();
  flipByte(fileOf(data, "file"));
  flipByte(join(data, "cistern.db"), "small enough for the catalog");
  flipByte(join(data, "cistern.db"), "second of three");
  const { second } = JSON.parse(readFileSync("test/fixtures/format-1.json", "utf8")).versions;
  const { code, stdout, stderr } = await cistern("check", "--data", data);
  expect(code).toBe(1);
  expect(stderr).toContain("Checking objects");
  expect(stdout.match(/^damaged: .*?: the MD5/gm)).toEqual([
    'damaged: account "root", bucket "plain", key "copy", version null: the MD5',
    'damaged: account "root", bucket "plain", key "file", version null: the MD5',
    'damaged: account "root", bucket "plain", key "inline é", version null: the MD5',
    `damaged: account "root", bucket "versions", key "doc", version ${second}: the MD5`,
  ]);
});

const sql = (text: string) => (data: string) => query(data, text);
const flipFileOf = (select: string) => (data: string) => flipByte(pathOf(data, query(data, select)[0]));
const wrongChecksum = (key: string) =>
  sql(`UPDATE objects SET detail = json_set(detail, '$.checksum.value', 'AAAAAA==') WHERE key = '${key}'`);

test.each([
  ["a missing file", (data) => rmSync(fileOf(data, "file")), /key "file".* is missing/],
  ["a short file", (data) => truncateSync(fileOf(data, "file"), 5), /key "file".*size of .* is 5,/],
  ["a joined part", flipFileOf("SELECT file FROM blobs JOIN extents ON piece = id"), /key "multipart".*MD5/],
  ["an uploaded part", flipFileOf("SELECT file FROM blobs JOIN parts ON blob = id"), /part 1 of upload.*MD5/],
  ["a multipart ETag", sql("UPDATE objects SET etag = 'a-2' WHERE key = 'multipart'"), /its ETag/],
  ["a checksum", wrongChecksum("file"), /key "file".*its CRC32/],
  ["a composite checksum", wrongChecksum("multipart"), /key "multipart".*its SHA256/],
  ["a reference count", sql("UPDATE blobs SET refs = 1 WHERE refs = 2"), /has 2 references, and records 1/],
  ["a lost blob", sql("DELETE FROM blobs WHERE refs = 2"), /key "copy".*blob does not exist/],
  ["a bucket's count", sql("UPDATE buckets SET stored = 1 WHERE name = 'plain'"), /bucket "plain" .* records/],
  ["a lost bucket", sql("DELETE FROM buckets WHERE name = 'plain'"), /has versions or uploads/],
  ["live garbage", sql("INSERT INTO garbage SELECT file, id FROM blobs WHERE refs = 2"), /recorded 2 times/],
  ["the counter", sql("UPDATE counter SET last = 3"), /counter is behind/],
  ["a record", sql("UPDATE records SET value = '{'"), /record .* is not JSON/],
  ["an index", (data) => flipByte(join(data, "cistern.db"), "rootversions"), /missing from index/],
])("damage to %s is found", async (_, harm, expected) => {
  const data = await unpackFixture();
  harm(data);
  expect((await damageIn(data)).join("\n")).toMatch(expected);
});

test("strays are named, and removed only when asked; reserved and garbage files stay", async () => {
  const data = await unpackFixture();
  const files = () => readdirSync(join(data, "blobs"), { recursive: true }).sort();
  const before = files();
  const stray = pathOf(data, "ab".repeat(16));
  writeFileSync(stray, "stray");
  expect(await cistern("check", "--data", data)).toMatchObject({ code: 0, stdout: expect.stringContaining(stray) });
  expect(existsSync(stray)).toBe(true);
  expect((await cistern("check", "--data", data, "--reclaim")).code).toBe(0);
  expect(files()).toEqual(before);
});

test("nothing is reclaimed from a damaged store", async () => {
  const data = await unpackFixture();
  const misnamed = pathOf(data, "ab".repeat(16));
  renameSync(fileOf(data, "file"), misnamed);
  expect(await damageIn(data, true)).toHaveLength(2);
  expect(existsSync(misnamed)).toBe(true);
});

test("a folder with no store, and the S3 driver, are refused", async () => {
  const folder = await scratch();
  await expect(damageIn(folder)).rejects.toThrow("is not a data folder");
  expect(readdirSync(folder)).toEqual([]);
  const config = join(folder, "gateway.json");
  const up = { type: "s3", option: { endpoint: "http://127.0.0.1:1", key: "key", secret: "secret" } };
  writeFileSync(config, JSON.stringify({ drivers: [{ up }] }));
  const { code, stderr } = await cistern("check", "--config", config);
  expect([code, stderr]).toEqual([1, expect.stringContaining("does not apply to the s3 driver")]);
});
