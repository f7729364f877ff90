import { existsSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { startProgram } from "../server/program.js";
import { download, keysOf, newBucket } from "../support/s3.js";
import { datedIn, inodeOf, LARGE, serve, servedFrom, storeWith } from "./backup-rig.js";
import { cistern, fileOf, query, scratch, unpackFixture } from "./rig.js";

const WRITERS = 4;

const bodyOf = (round: number) => Buffer.alloc(round % 3 ? 100_000 : 100, `${round} `);

test("a backup under load restores and passes the check, which raises no alarm beside the server", async () => {
  const [data, target] = [await scratch(), await scratch()];
  const { s3 } = await serve(data);
  const Bucket = await newBucket(s3);
  // Round N of a writer overwrites its first key, makes the key N and deletes the key N - 2.
  const finished = Array(WRITERS).fill(0);
  let loading = true;
  const load = finished.map(async (_, writer) => {
    for (let round = 1; loading; round++) {
      await s3.putObject({ Bucket, Key: `${writer}`, Body: bodyOf(round) });
      await s3.putObject({ Bucket, Key: `${writer}/${round}`, Body: bodyOf(round) });
      await s3.deleteObject({ Bucket, Key: `${writer}/${round - 2}` });
      finished[writer] = round;
    }
  });
  await expect.poll(() => Math.min(...finished), { timeout: 30_000 }).toBeGreaterThan(3);
  const acknowledged = [...finished];
  const backup = await cistern("backup", "--data", data, target);
  const live = await cistern("check", "--data", data, "--reclaim");
  loading = false;
  await Promise.all(load);
  expect(backup.code, backup.stderr).toBe(0);
  expect(live).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Checked .* no damage, no strays/) });
  expect(await cistern("check", "--data", target)).toMatchObject({ code: 0 });

  const { s3: restored } = await serve(target);
  for (const [writer, before] of acknowledged.entries()) {
    const { bytes } = await download(restored, { Bucket, Key: `${writer}` });
    const round = Number.parseInt(bytes.toString(), 10);
    expect(round).toBeGreaterThanOrEqual(before);
    expect(bytes.equals(bodyOf(round))).toBe(true);
    const keys = keysOf(await restored.listObjectsV2({ Bucket, Prefix: `${writer}/` }));
    const kept = keys.map((key) => round - Number(key.split("/")[1])).sort();
    expect(["1,2", "0,1,2", "0,1"], "the keys of one moment").toContain(kept.join());
    for (const Key of keys) {
      expect((await download(restored, { Bucket, Key })).bytes.equals(bodyOf(Number(Key.split("/")[1])))).toBe(true);
    }
  }
});

test("a hold keeps deleted files until its process is killed", async () => {
  const data = await scratch();
  const { s3 } = await serve(data);
  const object = { Bucket: await newBucket(s3), Key: "held" };
  await s3.putObject({ ...object, Body: bodyOf(1) });
  const file = fileOf(data, "held");
  const script = `import { holdFiles } from "./dist/workers/catalog/hold.js";
    setTimeout(holdFiles(process.argv[1]), 60_000); console.log("held");`;
  const holder = startProgram(process.execPath, ["--input-type=module", "-e", script, data]);
  await expect.poll(() => holder.output.stdout, { timeout: 30_000 }).toContain("held");
  await s3.deleteObject(object);
  await sleep(500);
  expect(existsSync(file)).toBe(true);
  await holder.stop("SIGKILL");
  await expect.poll(() => existsSync(file), { timeout: 30_000 }).toBe(false);
});

test("a stopped folder is copied with its root key, for its owner's eyes only", async () => {
  const [data, target] = [await unpackFixture(), join(await scratch(), "new/copy")];
  expect((await cistern("backup", "--data", data, target)).code).toBe(0);
  expect(readdirSync(target).sort()).toEqual(["backup.json", "blobs", "cistern.db", "lock", "root-key.json"]);
  for (const name of ["cistern.db", "root-key.json"]) expect(statSync(join(target, name)).mode & 0o777).toBe(0o600);
  expect((await cistern("check", "--data", target)).code).toBe(0);
});

test("a target that is in use, a file, or inside the source is refused", async () => {
  const [data, used] = [await unpackFixture(), await scratch()];
  writeFileSync(join(used, "file"), "");
  symlinkSync(data, join(used, "link"));
  const refusals = [
    [[used], "is not empty"],
    [[join(used, "file")], "is not a folder"],
    [[join(used, "file"), "--keep", "1"], "is not a folder"],
    [[data], "inside the data folder"],
    [[join(data, "a/b"), "--keep", "1"], "inside the data folder"],
    [[join(used, "link/a")], "inside the data folder"],
    [[await unpackFixture(), "--keep", "1"], "not a folder of backups"],
  ] as const;
  for (const [args, reason] of refusals) {
    const refused = await cistern("backup", "--data", data, ...args);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
  }
  expect(existsSync(join(data, "a"))).toBe(false);
  expect(readdirSync(used).sort()).toEqual(["file", "link"]);
});

test.for(["--keep=0", "--keep=-1", "--keep=1.5", "--keep=all", "--keep=", "--since=", "--keep=2 --since=old"])(
  "%s is a wrong command line",
  async (flags) => {
    const target = join(await scratch(), "target");
    expect((await cistern("backup", "--data", await unpackFixture(), target, ...flags.split(" "))).code).toBe(2);
    expect(existsSync(target)).toBe(false);
  },
);

test("a backup has its own catalog's mark and no witness, and is served with no finding", async () => {
  const { data, sent, backUp } = await storeWith({ small: 10, large: LARGE });
  const target = await scratch();
  expect(await backUp(target)).toMatchObject({ code: 0, stdout: expect.stringContaining("is complete") });
  const marks = readdirSync(join(target, "blobs")).filter((name) => name.startsWith("store-"));
  expect(marks).toEqual(
    query(data, "SELECT format('store-%s-%d', store, ?) FROM counter", query(target, "SELECT commits FROM counter")[0]),
  );
  expect(readdirSync(target)).not.toContain("witness");
  expect(await servedFrom(target)).toEqual(sent);
  expect((await cistern("damage", "--data", target)).code).toBe(0);
});

test("format 1 is copied as it is, and its backups stay the store's own after the migration", async () => {
  const [data, folder] = [await unpackFixture(), await scratch()];
  const backUp = () => cistern("backup", "--data", data, folder, "--keep", "2");
  for (const _ of [1, 2]) expect((await backUp()).code).toBe(0);
  const [first, second] = datedIn(folder);
  for (const each of [data, first, second]) expect(query(each, "PRAGMA user_version")).toEqual([1]);
  await (await serve(data)).stop();
  expect((await backUp()).code).toBe(0);
  const [kept, third] = datedIn(folder);
  expect(kept).toBe(second);
  expect(query(third, "PRAGMA user_version")).toEqual([2]);
  expect(inodeOf(fileOf(third, "file"))).toBe(inodeOf(fileOf(second, "file")));
});
