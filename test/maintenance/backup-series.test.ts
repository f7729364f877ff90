import { mkdirSync, readdirSync, renameSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { holdFiles } from "../../dist/workers/catalog/hold.js";
import { runProgram } from "../support/programs.js";
import { MIB } from "../support/s3.js";
import { Bucket, datedIn, decay, inodeOf, LARGE, manyOf, readAll, serve, servedFrom, storeWith } from "./backup-rig.js";
import { cistern, fileOf, query, scratch } from "./rig.js";

const OBJECTS = { small: 10, same: LARGE, changed: LARGE, deleted: LARGE };

async function mountSmallDisk(size: string) {
  const folder = await scratch();
  await runProgram("mount", ["-t", "tmpfs", "-o", `size=${size}`, "tmpfs", folder]);
  onTestFinished(async () => void (await runProgram("umount", [folder])));
  return folder;
}

test("--since links what is unchanged, and each backup stands alone", async () => {
  const { data, s3, put, sent, backUp } = await storeWith(OBJECTS);
  const [first, second] = [await scratch(), await scratch()];
  await backUp(first);
  const before = { ...sent };
  await put("changed", LARGE);
  await s3.deleteObject({ Bucket, Key: "deleted" });
  delete sent.deleted;
  expect(await backUp(second, "--since", first)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/the catalog and 2 files.*\n1 files are linked/),
  });
  expect(inodeOf(fileOf(second, "same"))).toBe(inodeOf(fileOf(first, "same")));
  for (const key of ["same", "changed"]) expect(statSync(fileOf(data, key)).nlink).toBe(1);
  expect(await servedFrom(first)).toEqual(before);
  rmSync(first, { recursive: true });
  expect(await servedFrom(second)).toEqual(sent);
});

test("--since refuses a live store, another store's backup, and what is no backup", async () => {
  const [{ data, stop, backUp }, other] = [await storeWith(OBJECTS), await storeWith({})];
  const [ours, served, theirs, empty] = [await scratch(), await scratch(), await scratch(), await scratch()];
  await Promise.all([backUp(ours), backUp(served), other.backUp(theirs)]);
  await stop();
  await serve(served);
  const refusals = [
    [data, "is a live store"],
    [served, "is a live store"],
    [theirs, "another store"],
    [empty, "is not a backup"],
    [join(empty, "absent"), "is not a backup"],
    [join(ours, "cistern.db"), "is not a backup"],
  ];
  for (const [since, reason] of refusals) {
    expect(await backUp(empty, "--since", since)).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
  }
  expect((await backUp(join(ours, "inner"), "--since", ours)).stderr).toContain("lies inside");
  expect(readdirSync(empty)).toEqual([]);
});

test("a store that was moved into place from a backup gets no more links", async () => {
  const { stop, backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  await stop();
  for (const _ of [1, 2]) await backUp(folder, "--keep", "2");
  const moved = join(await scratch(), "data");
  renameSync(datedIn(folder)[1], moved);
  expect((await cistern("backup", "--data", moved, folder, "--keep", "1")).code).toBe(0);
  expect(statSync(fileOf(moved, "same")).nlink).toBe(1);
});

test("each run reads a share of the linked files, and within a round all that decayed is copied anew", async () => {
  const { sent, backUp } = await storeWith(manyOf(90, MIB));
  const folder = await scratch();
  await backUp(folder, "--keep", "1");
  for (const key of Object.keys(sent)) decay(fileOf(datedIn(folder)[0], key));
  const recopied: number[] = [];
  for (const _ of [1, 2, 3]) {
    const { code, stdout } = await backUp(folder, "--keep", "1");
    expect(code).toBe(0);
    recopied.push(stdout.match(/^not linked: /gm)?.length ?? 0);
  }
  expect(Math.max(...recopied)).toBeLessThan(70);
  expect(recopied[0] + recopied[1] + recopied[2]).toBe(90);
  expect(await servedFrom(datedIn(folder)[0])).toEqual(sent);
});

test("outside the share, a file is read if it looks changed, or a backup that goes has another copy", async () => {
  const { data, stop, sent, backUp } = await storeWith(manyOf(90, MIB));
  const keys = Object.keys(sent);
  const [folder, apart] = [await scratch(), await scratch()];
  await stop();
  await backUp(folder, "--keep", "1");
  for (const key of keys) truncateSync(fileOf(datedIn(folder)[0], key), 1);
  expect((await backUp(folder, "--keep", "1")).stdout.match(/^not linked: /gm)).toHaveLength(90);

  await backUp(join(apart, "full"));
  renameSync(join(apart, "full"), join(folder, "2001-01-01T000000Z"));
  for (const key of keys) for (const each of [data, datedIn(folder)[1]]) decay(fileOf(each, key));
  expect((await backUp(folder, "--keep", "1")).code).toBe(1);
  expect(datedIn(folder)).toHaveLength(1);

  query(data, "UPDATE blobs SET sums = zeroblob(length(sums))");
  const copy = await scratch();
  expect((await backUp(copy, "--since", folder)).stderr).toContain("but 90 of them");
  expect(await servedFrom(datedIn(folder)[0])).toEqual(sent);
});

test("--keep keeps the newest, and touches nothing that is not a dated backup of this store", async () => {
  const [{ put, sent, backUp }, other] = [await storeWith(OBJECTS), await storeWith(OBJECTS)];
  const folder = await scratch();
  await other.backUp(folder, "--keep", "1");
  await backUp(join(folder, "monday"));
  mkdirSync(join(folder, "2000-01-01T000000Z"));
  writeFileSync(join(folder, "2000-01-02T000000Z"), "");
  const strangers = datedIn(folder);
  const made: string[] = [];
  for (const round of [1, 2, 3, 4]) {
    await put(`round-${round}`, LARGE);
    made.push(/The backup in (\S+) is complete/.exec((await backUp(folder, "--keep", "2")).stdout)![1]);
  }
  expect(datedIn(folder)).toEqual([...strangers, ...made.slice(2)]);
  expect(statSync(fileOf(made[3], "same")).nlink).toBe(2);
  expect(await servedFrom(made[3])).toEqual(sent);
  expect(await servedFrom(strangers[2])).toEqual(other.sent);
  expect(Object.keys(await servedFrom(join(folder, "monday")))).toHaveLength(4);
});

test("a backup made after the clock was set back is still the newest", async () => {
  const { backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  await backUp(join(folder, "2999-01-01T000000Z"));
  await backUp(folder, "--keep", "1");
  expect(datedIn(folder)).toEqual([join(folder, "2999-01-01T000001Z")]);
});

test("--keep spares a backup that is served, has been written to, or is being read", async () => {
  const { backUp } = await storeWith(OBJECTS);
  const folder = await scratch();
  for (const _ of [1, 2, 3, 4]) await backUp(folder, "--keep", "4");
  const [served, written, held, lookedAt] = datedIn(folder);
  await serve(served);
  const writer = await serve(written);
  await writer.s3.putObject({ Bucket, Key: "only here", Body: "new" });
  await writer.stop();
  onTestFinished(holdFiles(held));
  await servedFrom(lookedAt);
  expect((await backUp(folder, "--keep", "1")).code).toBe(0);
  expect(datedIn(folder).slice(0, -1)).toEqual([served, written, held]);
});

test("across file systems the files are copied, and a read-only backup restores and mends", async () => {
  const { data, stop, sent, backUp } = await storeWith(OBJECTS);
  const [first, disk, restored] = [await scratch(), await mountSmallDisk("16m"), await scratch()];
  await backUp(first);
  expect(await backUp(disk, "--since", first)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("are copied"),
  });
  await runProgram("mount", ["-o", "remount,ro", disk]);
  expect((await cistern("backup", "--data", disk, restored)).code).toBe(0);
  expect(await servedFrom(restored)).toEqual(sent);
  await stop();
  decay(fileOf(data, "same"));
  const mending = await serve(data, { backups: disk });
  expect(await readAll(mending.s3).finally(mending.stop)).toEqual(sent);
});

test("a full disk fails the run and removes nothing, and with room it resumes", async () => {
  const { put, sent, backUp } = await storeWith(OBJECTS);
  const disk = await mountSmallDisk("4m");
  await backUp(disk, "--keep", "1");
  const before = datedIn(disk);
  await put("huge", 6 * MIB);
  expect(await backUp(disk, "--keep", "1")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/incomplete.*ENOSPC/),
  });
  expect(datedIn(disk)).toEqual(before);
  await runProgram("mount", ["-o", "remount,size=64m", disk]);
  expect(await backUp(disk, "--keep", "1")).toMatchObject({ code: 0, stderr: expect.stringContaining("Resuming") });
  expect(await servedFrom(datedIn(disk)[0])).toEqual(sent);
});
