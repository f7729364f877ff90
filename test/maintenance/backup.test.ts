import { existsSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { backUpFolder } from "../../dist/drivers/fs/maintenance/backup.js";
import { startProgram } from "../server/program.js";
import { download, keysOf, newBucket, sdk } from "../support/s3.js";
import { startTestServer } from "../support/server.js";
import { cistern, fileOf, scratch, unpackFixture } from "./rig.js";

const WRITERS = 4;
const QUIET = { extraFiles: [], onProgress() {}, onDamage() {} };

async function serve(data: string) {
  const running = await startTestServer({ data, threads: 1 });
  onTestFinished(() => running.close());
  return sdk(running.url);
}

const bodyOf = (round: number) => Buffer.alloc(round % 3 ? 100_000 : 100, `${round} `);

test("a backup under load restores and passes the check, which raises no alarm beside the server", async () => {
  const [data, target] = [await scratch(), await scratch()];
  const s3 = await serve(data);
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

  const restored = await serve(target);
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
  const s3 = await serve(data);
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
  expect(readdirSync(target).sort()).toEqual(["blobs", "cistern.db", "lock", "root-key.json"]);
  for (const name of ["cistern.db", "root-key.json"]) expect(statSync(join(target, name)).mode & 0o777).toBe(0o600);
  expect((await cistern("check", "--data", target)).code).toBe(0);
});

test("a target that is in use, a file, or inside the source is refused", async () => {
  const [data, used] = [await unpackFixture(), await scratch()];
  writeFileSync(join(used, "file"), "");
  symlinkSync(data, join(used, "link"));
  await expect(backUpFolder(data, used, QUIET)).rejects.toThrow("is not empty");
  await expect(backUpFolder(data, join(used, "file"), QUIET)).rejects.toThrow("is not a folder");
  for (const inside of [data, join(data, "a/b"), join(used, "link/a")]) {
    await expect(backUpFolder(data, inside, QUIET)).rejects.toThrow("inside the data folder");
  }
  expect(existsSync(join(data, "a"))).toBe(false);
});

test("a backup that fails is taken for a store by nobody", async () => {
  const [data, target] = [await unpackFixture(), await scratch()];
  rmSync(fileOf(data, "file"));
  await expect(backUpFolder(data, target, QUIET)).rejects.toThrow("is incomplete");
  await expect(serve(target)).rejects.toThrow("has not been completed");
  await expect(backUpFolder(target, await scratch(), QUIET)).rejects.toThrow("has not been completed");
});
