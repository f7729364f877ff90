import { existsSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { mountLoopDisk } from "../faults/support/loop-disk.js";
import { startProgram } from "../server/program.js";
import { Bucket, datedIn, decay, LARGE, manyOf, serve, servedFrom, storeWith } from "./backup-rig.js";
import { cistern, fileOf, scratch } from "./rig.js";

const BODY = "blobs/../\\w{32}";

function backUpUntil(at: string, data: string, ...args: string[]) {
  const preload = resolve("test/maintenance/backup-signal.cjs");
  const command = ["--require", preload, "dist/src/cli/bin.cjs", "backup", "--data", data, ...args];
  return startProgram(process.execPath, command, { env: { AT: at } });
}

const bodiesIn = (folder: string) =>
  (readdirSync(folder, { recursive: true }) as string[]).filter((path) => new RegExp(`${BODY}$`).test(path));

test("a killed backup is nobody's store, and resumes with the store's new state", async () => {
  const [{ data, s3, put, sent, backUp }, other] = [await storeWith(manyOf(30, LARGE)), await storeWith({})];
  const target = await scratch();
  expect((await backUpUntil(`SIGKILL 25 open .*${BODY}`, data, target).ended).code).toBeNull();
  await expect(serve(target)).rejects.toThrow("has not been completed");
  expect((await cistern("backup", "--data", target, await scratch())).stderr).toContain("has not been completed");
  expect((await backUp(await scratch(), "--since", target)).stderr).toContain("has not been completed");
  expect((await other.backUp(target)).stderr).toContain("unfinished backup of another store");

  const copyOf = (key: string) => fileOf(data, key).replace(data, target);
  const isWhole = (key: string) =>
    statSync(copyOf(key), { throwIfNoEntry: false })?.size === statSync(fileOf(data, key)).size;
  const [kept, decayed, deleted] = Object.keys(sent).filter(isWhole);
  const written = statSync(copyOf(kept)).ctimeMs;
  decay(copyOf(decayed));
  await s3.deleteObject({ Bucket, Key: deleted });
  delete sent[deleted];
  await put("later", LARGE);
  expect(await backUp(target)).toMatchObject({ code: 0, stderr: expect.stringContaining("Resuming") });
  expect(statSync(copyOf(kept)).ctimeMs).toBe(written);
  expect(bodiesIn(target)).toHaveLength(30);
  expect(await servedFrom(target)).toEqual(sent);
});

const STEPS = [
  "1 writeFile .*backup-incomplete",
  "1 open .*backup-incomplete",
  "9 mkdir .*blobs",
  "1 open .*partial",
  "3 linkSync",
  `1 open .*${BODY}`,
  "1 writeFile .*backup.json",
  "1 rename .*partial",
  "1 rm .*backup-incomplete",
  "1 rename .*Z$",
  "1 rename .*removing",
  "1 rm .*removing",
  `2 unlink .*removing/${BODY}`,
];

test("--keep is killed at each step, and leaves only whole backups", async () => {
  const { data, put, sent, backUp } = await storeWith(manyOf(5, LARGE));
  const folder = await scratch();
  await backUp(folder, "--keep", "1");
  for (const step of STEPS) {
    await put("changing", LARGE);
    expect((await backUpUntil(`SIGKILL ${step}`, data, folder, "--keep", "1").ended).code, step).toBeNull();
    expect(datedIn(folder), step).not.toEqual([]);
    for (const backup of datedIn(folder)) expect((await cistern("check", "--data", backup)).code, step).toBe(0);
    const { code, stderr } = await backUp(folder, "--keep", "1");
    expect(code, `${step}: ${stderr}`).toBe(0);
    expect(datedIn(folder), step).toHaveLength(1);
    expect(readdirSync(join(folder, ".work")), step).toEqual(["lock"]);
    expect(bodiesIn(folder), step).toHaveLength(6);
  }
  expect(await servedFrom(datedIn(folder)[0])).toEqual(sent);
});

test("a backup that has ended outlasts a power cut, and one that was cut short resumes", async () => {
  const { data, put, sent, backUp } = await storeWith(manyOf(20, LARGE));
  const disk = await mountLoopDisk();
  expect((await backUpUntil(`SIGKILL 15 open .*${BODY}`, data, disk.data, "--keep", "1").ended).code).toBeNull();
  await disk.cutPower();
  for (const round of [1, 2]) {
    await put(`round-${round}`, LARGE);
    expect((await backUp(disk.data, "--keep", "1")).code).toBe(0);
    await disk.cutPower();
    expect(datedIn(disk.data)).toHaveLength(1);
    expect(await servedFrom(datedIn(disk.data)[0])).toEqual(sent);
  }
});

test.for([
  { flags: [], refusal: "in use by another Cistern" },
  { flags: ["--keep", "1"], refusal: "Another backup is running" },
])("a second run with $flags is refused while the first lasts", async ({ flags, refusal }) => {
  const { data, s3, sent, backUp } = await storeWith(manyOf(12, LARGE));
  const target = await scratch();
  const first = backUpUntil(`SIGSTOP 2 open .*${BODY}`, data, target, ...flags);
  onTestFinished(async () => void (await first.stop("SIGKILL")));
  await expect.poll(() => first.output.stderr, { timeout: 60_000 }).toContain("SIGSTOP");
  expect(await backUp(target, ...flags)).toMatchObject({ code: 1, stderr: expect.stringContaining(refusal) });
  const file = fileOf(data, "object-11");
  await s3.deleteObject({ Bucket, Key: "object-11" });
  expect((await first.stop("SIGCONT")).code).toBe(0);
  expect(await servedFrom(datedIn(target)[0] ?? target)).toEqual(sent);
  await expect.poll(() => existsSync(file), { timeout: 30_000 }).toBe(false);
});
