import { linkSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { download, MIB, outcome } from "../support/s3.js";
import { Bucket, backUp, catalogOf, check, digestOf, keysMarked, repair, serve, storeWith } from "./repair-rig.js";
import { cistern, fileOf, flipByte, pathOf, query, scratch, unpackFixture } from "./rig.js";

const KEYS = ["large-flipped", "large-removed", "small-body", "small-row"];

function damageKeys(data: string) {
  flipByte(fileOf(data, "large-flipped"));
  rmSync(fileOf(data, "large-removed"));
  query(data, "UPDATE blobs SET data = zeroblob(size) WHERE id = (SELECT blob FROM objects WHERE key = 'small-body')");
  query(data, "UPDATE objects SET detail = replace(detail, 'note on', 'nose on') WHERE key = 'small-row'");
}

test("bodies, rows and counts are mended beside a server that is being written to", async () => {
  const { data, server } = await storeWith(...KEYS);
  const backup = await backUp(data);
  damageKeys(data);
  query(data, "UPDATE buckets SET objects = objects + 3, stored = 1, overhead = 1000000");
  expect((await check(data)).stdout).toContain("records an overhead of 1000000 bytes");
  expect(await server.unreadable(...KEYS)).toEqual(KEYS);

  const written: string[] = [];
  let repairing = true;
  const load = (async () => {
    while (repairing && written.length < 5000) await server.put(`new-${written.push(`new-${written.length + 1}`)}`);
  })();
  const { code, stdout } = await repair(data, backup);
  repairing = false;
  await load;
  expect([code, keysMarked("mended", stdout)]).toEqual([0, KEYS]);
  expect(stdout).toContain('corrected: account "root", bucket "photos": its counts');
  expect(stdout).toContain('corrected: account "root", bucket "photos": its overhead');
  expect(await server.unreadable(...KEYS, ...written.slice(-50))).toEqual([]);
  expect(query(data, "SELECT objects FROM buckets")).toEqual([KEYS.length + written.length]);
  expect((await cistern("damage", "--data", data)).code).toBe(0);
  await server.stop();
  expect((await check(data)).code).toBe(0);
});

test("a file is replaced, not written to, and the newest backup that has it intact is used", async () => {
  const { data, server } = await storeWith("large");
  const folder = await scratch();
  const [older, newer] = [
    await backUp(data, join(folder, "2030-01-01")),
    await backUp(data, join(folder, "2030-01-02")),
  ];
  await server.stop();
  const file = fileOf(data, "large");
  flipByte(file);
  flipByte(file.replace(data, newer));
  const link = join(folder, "link");
  linkSync(file, link);
  const damaged = digestOf(link);
  expect(await repair(data, folder)).toMatchObject({ code: 0, stdout: expect.stringContaining(`from ${older}`) });
  expect([digestOf(link), digestOf(file)]).toEqual([damaged, digestOf(file.replace(data, older))]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test("a row that has changed since the backup is replaced by the older one, listed, and leaves the server's cache", async () => {
  const { data, server } = await storeWith("shared");
  const object = { Bucket, Key: "shared" };
  const backup = await backUp(data);
  await server.s3.putObjectTagging({ ...object, Tagging: { TagSet: [{ Key: "state", Value: "secret" }] } });
  const tagCount = async () => (await download(server.s3, object)).TagCount ?? 0;
  expect(await tagCount()).toBe(1);
  query(data, "UPDATE objects SET modified = 1");
  const { code, stdout } = await repair(data, backup);
  expect([code, keysMarked("older", stdout)]).toEqual([0, ["shared"]]);
  expect(stdout).toContain("may undo");
  await expect.poll(tagCount, { timeout: 30_000 }).toBe(0);
});

test("what no backup holds stays damaged, and is never replaced by an earlier body", async () => {
  const { data, server } = await storeWith("large", "small", "deleted");
  const backup = await backUp(data);
  for (const Key of ["large", "small"]) await server.s3.putObject({ Bucket, Key, Body: Buffer.alloc(70_000, Key) });
  await server.s3.deleteObject({ Bucket, Key: "deleted" });
  await server.stop();
  flipByte(fileOf(data, "large"));
  query(data, "UPDATE objects SET modified = 1 WHERE key = 'small'");
  const { code, stdout, stderr } = await repair(data, backup);
  expect([code, keysMarked("damaged", stdout)]).toEqual([1, ["large", "small"]]);
  expect(stderr).toContain("No backup holds the rest");
  expect(query(data, "SELECT key || size FROM objects")).toEqual(["large70000", "small70000"]);
});

test("a damaged name is mended once the server is stopped", async () => {
  const { data, server } = await storeWith("alpha", "beta");
  const backup = await backUp(data);
  query(data, "UPDATE objects SET key = 'bfta' WHERE key = 'beta'");
  expect(await repair(data, backup)).toMatchObject({ code: 1, stderr: expect.stringContaining("stop the server") });
  await server.stop();
  const { code, stdout } = await repair(data, backup);
  expect([code, keysMarked("mended", stdout)]).toEqual([0, ["beta"]]);
  expect(query(data, "SELECT key FROM objects")).toEqual(["alpha", "beta"]);
});

test("a folder of format 1 is mended as it is, and once migrated still from its old backup", async () => {
  const data = await unpackFixture();
  const backup = await backUp(data);
  const harm = () => {
    flipByte(fileOf(data, "file"));
    flipByte(catalogOf(data), "small enough for the catalog");
    rmSync(pathOf(data, query(data, "SELECT file FROM blobs JOIN extents ON piece = id")[0]));
  };
  for (const format of [1, 2]) {
    harm();
    const { code, stdout } = await repair(data, backup);
    expect([code, keysMarked("mended", stdout)]).toEqual([0, ["copy", "inline é", "multipart"]]);
    expect([query(data, "PRAGMA user_version"), query(backup, "PRAGMA user_version")]).toEqual([[format], [1]]);
    const server = await serve(data);
    expect((await download(server.s3, { Bucket: "plain", Key: "multipart" })).bytes.length).toBeGreaterThan(MIB);
    expect(await outcome(server.s3.headObject({ Bucket: "plain", Key: "inline é" }))).toBe("200");
    await server.stop();
  }
});

test("another store's backup, and what is no backup, are refused with nothing changed", async () => {
  const [ours, theirs] = [await storeWith("large"), await storeWith("large")];
  const [foreign, empty] = [await backUp(theirs.data), await scratch()];
  await ours.server.stop();
  const { data } = ours;
  const oldForeign = await unpackFixture();
  const refuses = async (from: string, text: string) =>
    expect(await repair(data, from)).toMatchObject({ code: 1, stderr: expect.stringContaining(text) });
  await refuses(data, "is the data folder");
  await refuses(empty, "holds no complete one");
  await refuses(join(empty, "absent"), "is not a folder");
  for (const from of [foreign, oldForeign]) await refuses(from, "a backup of another store");
  rmSync(catalogOf(data));
  for (const from of [foreign, oldForeign]) await refuses(from, "a backup of another store");
  expect(readdirSync(data)).not.toContain("cistern.db");

  mkdirSync(join(empty, "new"));
  expect(await repair(join(empty, "new"), foreign)).toMatchObject({
    stderr: expect.stringContaining("not a data folder"),
  });
  expect(readdirSync(join(empty, "new"))).toEqual([]);
});
