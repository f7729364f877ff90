import { copyFileSync, cpSync, existsSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runProgram } from "../support/programs.js";
import { download, MIB, md5, uploadParts } from "../support/s3.js";
import { Bucket, datedIn, decay, LARGE, serve, servedFrom, storeWith, zeroRootPage } from "./backup-rig.js";
import { cistern, fileOf, flipByte, pathOf, query, scratch, unpackFixture } from "./rig.js";

const OBJECTS = { small: 10, large: LARGE, "other small": 10, "other large": LARGE };
const catalogOf = (data: string) => join(data, "cistern.db");
const findingsOf = ({ stdout }) => stdout.split("\n").filter((line) => line.startsWith("damaged: "));
const named = (key: string, bucket = Bucket) =>
  expect.stringContaining(`account "root", bucket "${bucket}", key "${key}", version null: `);

const HARMS: [string, string, (data: string) => void][] = [
  ["a flipped bit in a file", "large", (data) => decay(fileOf(data, "large"))],
  ["an emptied file", "large", (data) => truncateSync(fileOf(data, "large"))],
  ["a removed file", "large", (data) => rmSync(fileOf(data, "large"))],
  ["a flipped bit in a small body", "small", (data) => flipByte(catalogOf(data), "body of small")],
  ["a changed row", "large", (data) => query(data, "UPDATE objects SET modified = 1 WHERE key = 'large'")],
  [
    "a file's name that leads elsewhere",
    "large",
    (data) =>
      query(data, "UPDATE blobs SET file = '../lock' WHERE id = (SELECT blob FROM objects WHERE key = 'large')"),
  ],
];

test.for(HARMS)("%s is named, and all the rest is saved", async ([, key, harm]) => {
  const { data, stop, sent, backUp } = await storeWith(OBJECTS);
  await stop();
  harm(data);
  const target = await scratch();
  const result = await backUp(target);
  expect(findingsOf(result)).toEqual([named(key)]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("can be used") });
  expect(result.stdout).not.toContain("complete");
  expect(await servedFrom(target)).toEqual({ ...sent, [key]: "error" });
});

test.for(HARMS)("with %s, --keep spares the last intact copy until the store lets it go", async ([, key, harm]) => {
  const { data, stop, sent, backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  await stop();
  await backUp(folder, "--keep", "1");
  harm(data);
  for (const _ of [1, 2, 3]) {
    const result = await backUp(folder, "--keep", "1");
    expect([result.code, findingsOf(result)]).toEqual([1, [named(key)]]);
  }
  expect(datedIn(folder).length).toBeLessThanOrEqual(2);
  const restored = await scratch();
  expect((await cistern("backup", "--data", datedIn(folder)[0], restored)).code).toBe(0);
  expect(await servedFrom(restored)).toEqual(sent);

  await (await serve(data)).s3.deleteObject({ Bucket, Key: key });
  expect((await backUp(folder, "--keep", "1")).code).toBe(0);
  expect(datedIn(folder)).toHaveLength(1);
});

test("a row whose key is damaged keeps the last backup from before", async () => {
  const { data, stop, backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  await stop();
  await backUp(folder, "--keep", "1");
  const [intact] = datedIn(folder);
  query(data, "UPDATE objects SET key = 'smalm' WHERE key = 'small'");
  await backUp(folder, "--keep", "1");
  expect((await backUp(folder, "--keep", "1")).stdout).toContain(`kept: ${intact}`);
  expect(datedIn(folder)).toEqual([intact, expect.any(String)]);
});

test("damage that no backup can undo does not stop the removals", async () => {
  const { data, put, backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  await backUp(folder, "--keep", "1");
  await put("new", LARGE);
  decay(fileOf(data, "new"));
  for (const _ of [1, 2]) expect(findingsOf(await backUp(folder, "--keep", "1"))).toEqual([named("new")]);
  expect(datedIn(folder)).toHaveLength(1);
});

test("a file that is damaged in the store and in the newest backup comes from an older one", async () => {
  const { data, sent, backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  await backUp(folder, "--keep", "2");
  await backUp(folder, "--keep", "2");
  rmSync(fileOf(datedIn(folder)[1], "large"));
  decay(fileOf(data, "large"));
  const result = await backUp(folder, "--keep", "1");
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("has all of it intact") });
  expect(findingsOf(result)).toEqual([named("large")]);
  expect(datedIn(folder)).toHaveLength(1);
  expect(await servedFrom(datedIn(folder)[0])).toEqual(sent);
});

test("each version, copy and open part that a damaged file belongs to is named", async () => {
  const { data, s3, backUp } = await storeWith({});
  await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
  const parts = [Buffer.alloc(5 * MIB, 1), Buffer.alloc(LARGE, 2)];
  const { VersionId } = await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key: "joined" }, parts));
  const copy = await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/joined` });
  await s3.deleteObject({ Bucket, Key: "joined" });
  const { UploadId } = await uploadParts(s3, { Bucket, Key: "open" }, [parts[1]]);
  for (const file of query(data, "SELECT file FROM blobs WHERE md5 = ?", md5(parts[1]))) decay(pathOf(data, file));
  const target = await scratch();
  const findings = findingsOf(await backUp(target));
  expect(findings).toContainEqual(expect.stringContaining(`key "open", part 1 of upload ${UploadId}:`));
  expect(findings).toContainEqual(expect.stringContaining(`key "joined", version ${VersionId}:`));
  expect(findings).toContainEqual(expect.stringContaining(`key "copy", version ${copy.VersionId}:`));
  const { bytes } = await download((await serve(target)).s3, { Bucket, Key: "copy", Range: "bytes=0-2" });
  expect([...bytes]).toEqual([1, 1, 1]);
});

test("in format 1 the MD5 tells", async () => {
  const [data, target] = [await unpackFixture(), await scratch()];
  decay(fileOf(data, "file"));
  const result = await cistern("backup", "--data", data, target);
  expect([result.code, findingsOf(result)]).toEqual([1, [named("copy", "plain"), named("file", "plain")]]);
  expect(query(data, "PRAGMA user_version")).toEqual([1]);
});

test("a damaged counter is told, and the backup is served", async () => {
  const { data, stop, sent, backUp } = await storeWith(OBJECTS);
  await stop();
  query(data, "UPDATE counter SET commits = 0");
  const target = await scratch();
  expect(await backUp(target)).toMatchObject({ code: 1, stdout: expect.stringContaining('record "counter"') });
  expect(await servedFrom(target)).toEqual(sent);
});

test("an index that disagrees with its table is told", async () => {
  const { data, stop, backUp } = await storeWith({});
  await stop();
  flipByte(catalogOf(data), `root${Bucket}`);
  expect(await backUp(await scratch())).toMatchObject({ code: 1, stdout: expect.stringMatching(/catalog: .* index/) });
});

test.for(["objects", "blobs", "counter", "garbage", "buckets_by_name"])(
  "with a zeroed page in %s the files are saved, nothing is complete, and nothing is removed",
  async (tree) => {
    const { data, stop, put, backUp } = await storeWith(OBJECTS);
    const folder = await scratch();
    await backUp(folder, "--keep", "1");
    const before = datedIn(folder);
    await put("new", LARGE);
    await stop();
    const files = query(data, "SELECT file FROM blobs WHERE file NOT NULL");
    zeroRootPage(data, tree);
    const result = await backUp(folder, "--keep", "1");
    expect(result).toMatchObject({ code: 1, stdout: expect.stringContaining("cistern.db is damaged") });
    expect(result.stdout).not.toContain("complete");
    expect(datedIn(folder)).toEqual(before);
    const rescued = join(folder, readdirSync(folder).find((name) => name.endsWith("-damaged"))!);
    expect(files.map((file) => existsSync(pathOf(rescued, file)))).toEqual([true, true, true]);
    await expect(serve(rescued)).rejects.toThrow("cistern.db is damaged");
  },
);

test("commits that the log has lost are told, and keep every backup", async () => {
  const { data, put, backUp } = await storeWith(OBJECTS);
  const [folder, killed] = [await scratch(), await scratch()];
  await backUp(folder, "--keep", "1");
  // Other processes read the files: closing one here would drop the server's locks on it.
  await runProgram("cp", ["-a", `${data}/.`, killed]);
  await put("lost", 10);
  copyFileSync(join(data, "witness"), join(killed, "witness"));
  const result = await cistern("backup", "--data", killed, folder, "--keep", "1");
  expect(result).toMatchObject({ code: 1, stdout: expect.stringMatching(/last \d+ commits are lost/) });
  expect(datedIn(folder)).toHaveLength(2);
});

test("a missing, empty, unreadable, foreign or rolled-back catalog is refused before anything is written", async () => {
  const [{ data, stop, backUp }, other] = [await storeWith(OBJECTS), await storeWith({})];
  await Promise.all([stop(), other.stop()]);
  const old = join(await scratch(), "old.db");
  cpSync(catalogOf(data), old);
  const again = await serve(data);
  await again.s3.deleteObject({ Bucket, Key: "small" });
  await again.stop();
  const swaps: [string, () => void][] = [
    ["is older than the bodies", () => cpSync(old, catalogOf(data))],
    ["belongs to another store", () => cpSync(catalogOf(other.data), catalogOf(data))],
    ["cistern.db is damaged", () => writeFileSync(catalogOf(data), Buffer.alloc(100), { flag: "r+" })],
    ["cistern.db is empty", () => truncateSync(catalogOf(data))],
    ["cistern.db is missing", () => rmSync(catalogOf(data))],
  ];
  const folder = await scratch();
  for (const [reason, swap] of swaps) {
    swap();
    expect(await backUp(folder, "--keep", "1")).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
    expect(readdirSync(folder)).toEqual([]);
  }
});
