import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startProgram } from "../server/program.js";
import { download, keysOf, outcome } from "../support/s3.js";
import {
  Bucket,
  backUp,
  bodyOf,
  catalogOf,
  check,
  digestOf,
  isOnlyInLeaves,
  keysMarked,
  launch,
  rememberCatalog,
  repair,
  serve,
  storeWith,
  zeroPagesWith,
} from "./repair-rig.js";
import { fileOf, flipByte, query, scratch, unpackFixture } from "./rig.js";

const MANY = Array.from({ length: 100 }, (_, index) => `key-${String(index).padStart(3, "0")}`);
const MOST_KILLS = 30;

/** Stopped. Since its backup it has gained `large-new` and lost `large-deleted`. */
async function storeAheadOfBackup(...more: string[]) {
  const { data, server } = await storeWith("small", "large", "large-deleted", ...more);
  const backup = await backUp(data);
  await server.put("large-new");
  await server.s3.deleteObject({ Bucket, Key: "large-deleted" });
  await expect.poll(() => query(data, "SELECT file FROM garbage"), { timeout: 30_000 }).toEqual([]);
  await server.stop();
  return { data, backup };
}

const asideIn = (data: string) => readdirSync(data).filter((name) => name.startsWith("damaged-"));

test("a catalog without its header keeps all that is newer than the backup, and the old file is kept", async () => {
  const { data, backup } = await storeAheadOfBackup();
  zeroPagesWith(data, "SQLite format 3");
  const damaged = digestOf(catalogOf(data));
  const { code, stdout } = await repair(data, backup);
  expect([code, stdout]).toEqual([0, expect.stringContaining(`, and 0 from ${backup}`)]);
  expect(digestOf(join(data, asideIn(data)[0], "cistern.db"))).toBe(damaged);
  expect(await (await serve(data)).unreadable("small", "large", "large-new", "large-deleted")).toEqual([
    "large-deleted",
  ]);
});

test("only the rows of a lost page come from the backup, and they are listed", async () => {
  const { data, backup } = await storeAheadOfBackup(...MANY);
  const key = MANY.slice(30).find((name) => isOnlyInLeaves(data, `note on ${name}`));
  zeroPagesWith(data, `note on ${key}`);
  const { code, stdout } = await repair(data, backup);
  expect(code, stdout).toBe(0);
  expect(keysMarked("older", stdout)).toContain(key);
  expect(keysMarked("older", stdout).length).toBeLessThan(MANY.length);
  expect(stdout).toMatch(/^lost: any row that is newer than the backup/m);
  expect(await (await serve(data)).unreadable(...MANY, "large-new", "large-deleted")).toEqual(["large-deleted"]);
});

test("a lost page of old versions is filled also with what was current in the backup", async () => {
  const { data, server } = await storeWith();
  await server.s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
  const write = async (Body: string) =>
    (await server.s3.putObject({ Bucket, Key: "doc", Body, Metadata: { note: `the ${Body} one` } })).VersionId;
  const ids = [await write("first"), await write("second")];
  const backup = await backUp(data);
  ids.push(await write("third"));
  await server.stop();
  zeroPagesWith(data, "the first one");
  expect((await repair(data, backup)).code).toBe(0);
  const { s3 } = await serve(data);
  const texts = [...ids, undefined].map(
    async (VersionId) => `${(await download(s3, { Bucket, Key: "doc", VersionId })).bytes}`,
  );
  expect(await Promise.all(texts)).toEqual(["first", "second", "third", "third"]);
});

test("the objects of a bucket whose row is lost for good get a new one", async () => {
  const { data, server } = await storeWith("small");
  const backup = await backUp(data);
  await server.s3.createBucket({ Bucket: "latecomer" });
  await server.s3.putObject({ Bucket: "latecomer", Key: "kept", Body: "kept" });
  await server.stop();
  zeroPagesWith(data, "rootlatecomer");
  const { code, stdout } = await repair(data, backup);
  expect(code, stdout).toBe(0);
  const [recovered] = /recovered-\d+/.exec(stdout);
  const { s3, unreadable } = await serve(data);
  expect([keysOf(await s3.listObjectsV2({ Bucket: recovered })), await unreadable("small")]).toEqual([["kept"], []]);
});

test.each([
  ["missing", (data) => rmSync(catalogOf(data))],
  ["empty", (data) => truncateSync(catalogOf(data))],
  ["foreign", async (data) => copyFileSync(catalogOf(await backUp((await storeWith("theirs")).data)), catalogOf(data))],
])("a catalog that is %s is made from the backup, and newer bodies stay on disk", async (_, harm) => {
  const { data, backup } = await storeAheadOfBackup();
  const newer = fileOf(data, "large-new");
  await harm(data);
  const { code, stdout } = await check(data, "--repair-from", backup, "--reclaim");
  expect([code, stdout]).toEqual([0, expect.stringMatching(/0 rows from the old catalog.*\nlost: whatever the last/)]);
  expect(existsSync(newer)).toBe(true);
  const { s3, unreadable } = await serve(data);
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["large", "large-deleted", "small"]);
  expect(await unreadable("small", "large", "large-deleted")).toEqual([]);
});

test("a rolled-back catalog gets the backup's later writes and deletes", async () => {
  const { data, server } = await storeWith("small", "large-deleted");
  await server.stop();
  const rollBack = await rememberCatalog(data);
  const later = await serve(data);
  await later.put("large-new");
  await later.s3.deleteObject({ Bucket, Key: "large-deleted" });
  await later.stop();
  const backup = await backUp(data);
  rollBack();
  const { code, stdout } = await repair(data, backup);
  expect([code, keysMarked("mended", stdout)]).toEqual([0, ["large-deleted", "large-new"]]);
  expect(stdout).not.toContain("lost:");
  expect(await (await serve(data)).unreadable("small", "large-new", "large-deleted")).toEqual(["large-deleted"]);
});

test("commits lost from the log come back, and what the server has written since stays", async () => {
  const { data, server } = await storeWith("small");
  await server.stop();
  const killed = await serve(data);
  await killed.put("large-lost", "small-lost", "rewritten");
  const backup = await backUp(data);
  await killed.stop("SIGKILL");
  rmSync(`${catalogOf(data)}-wal`);
  const later = await serve(data);
  await later.put("large-since", "small-since");
  await later.s3.putObject({ Bucket, Key: "rewritten", Body: "since" });
  expect(await repair(data, backup)).toMatchObject({ code: 1, stderr: expect.stringContaining("stop the server") });
  await later.stop();
  expect((await repair(data, backup)).code).toBe(0);
  const { s3, unreadable } = await serve(data);
  expect(await unreadable("small", "large-lost", "small-lost", "large-since", "small-since")).toEqual([]);
  expect(`${(await download(s3, { Bucket, Key: "rewritten" })).bytes}`).toBe("since");
});

test("commits that were lost after the backup stay listed as lost", async () => {
  const { data, server } = await storeWith("small");
  const backup = await backUp(data);
  await server.put("large-lost", "small-lost");
  await server.stop("SIGKILL");
  rmSync(`${catalogOf(data)}-wal`);
  await (await serve(data)).stop();
  expect((await repair(data, backup)).stdout).toMatch(/^lost: whatever the last.*Not everything came back/ms);
  expect(await (await serve(data)).unreadable("small", "small-lost")).toEqual(["small-lost"]);
});

test("a row that is damaged in the newest backup comes from the one before", async () => {
  const { data, server } = await storeWith("small", "large");
  const backups = await scratch();
  await backUp(data, join(backups, "first"));
  await server.put("large-new");
  await server.stop();
  flipByte(catalogOf(await backUp(data, join(backups, "second"))), "note on small");
  rmSync(catalogOf(data));
  const { code, stdout } = await repair(data, backups);
  expect([code, keysMarked("mended", stdout), keysMarked("lost", stdout)]).toEqual([0, ["small"], []]);
  expect(await (await serve(data)).unreadable("small", "large", "large-new")).toEqual([]);
});

test.each([
  ["removed", (data) => rmSync(catalogOf(data))],
  ["without a page", (data) => zeroPagesWith(data, "rootversions")],
])("a catalog of format 1 that is %s is rebuilt", async (_, harm) => {
  const data = await unpackFixture();
  const backup = await backUp(data);
  const everything =
    "SELECT json_array(bucket, key, seq, etag, detail) FROM (SELECT * FROM objects UNION ALL SELECT * FROM history)";
  const before = query(data, everything);
  harm(data);
  const { code, stdout } = await repair(data, backup);
  expect(code, stdout).toBe(0);
  expect(query(data, everything)).toEqual(before);
  expect(await outcome((await serve(data)).s3.getObject({ Bucket: "plain", Key: "inline é" }))).toBe("200");
});

/** Preloaded, it kills its process just before its Nth rename. */
const KILL_AT_RENAME = `
  const fs = require("node:fs");
  let left = Number(process.env.RENAMES);
  for (const [home, name] of [[fs, "renameSync"], [fs.promises, "rename"]]) {
    const rename = home[name];
    home[name] = (...paths) => (left-- === 0 ? process.kill(process.pid, "SIGKILL") : rename(...paths));
  }
  require("node:module").syncBuiltinESMExports();`;

test("a repair that is killed before any of its renames loses nothing, also of what lay only in the log", async () => {
  const { data: wreck, server } = await storeWith("large");
  await server.stop();
  const backup = await backUp(wreck);
  const killed = await serve(wreck);
  await killed.put("small-new");
  await killed.stop("SIGKILL");
  zeroPagesWith(wreck, "rootphotos");
  zeroPagesWith(wreck, "CREATE TABLE history");
  rmSync(fileOf(backup, "large").replace(backup, wreck));
  const folder = await scratch();
  const preload = join(folder, "kill.cjs");
  writeFileSync(preload, KILL_AT_RENAME);

  let kills = 0;
  for (; kills < MOST_KILLS; kills++) {
    const data = join(folder, `${kills}`);
    execFileSync("cp", ["-a", wreck, data]);
    const line = ["-r", preload, "dist/src/cli/bin.cjs", "check", "--data", data, "--repair-from", backup];
    if ((await startProgram(process.execPath, line, { env: { RENAMES: `${kills}` } }).ended).code === 0) break;
    if (!existsSync(catalogOf(data))) expect((await launch(data).ended).stderr).toContain("--repair-from");
    expect((await repair(data, backup)).code).toBe(0);
    expect(query(data, "SELECT data FROM objects JOIN blobs ON id = blob ORDER BY key")).toEqual([
      null,
      bodyOf("small-new"),
    ]);
    expect(readdirSync(data).filter((name) => name.startsWith("rebuil"))).toEqual([]);
  }
  expect(kills).toBeGreaterThan(4);
  expect(kills).toBeLessThan(MOST_KILLS);
});
