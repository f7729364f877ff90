import { randomBytes } from "node:crypto";
import { rm, rmdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { runProgram } from "../support/programs.js";
import { bodyFiles, type Restartable, startRestartable } from "../support/restartable.js";
import { download, MIB, md5, newBucket, outcome } from "../support/s3.js";
import { scratchFolder } from "../support/server.js";

const DISK_BYTES = 16 * MIB;
const OLD = randomBytes(2 * MIB);
const FULL = "507 InsufficientStorage";

let disk: string, root: string, store: Restartable, object: { Bucket: string; Key: string };
beforeAll(async () => {
  const folder = await scratchFolder();
  await runProgram("mount", ["-t", "tmpfs", "-o", `size=${DISK_BYTES}`, "tmpfs", folder]).catch(async (cause) => {
    await rmdir(folder);
    throw new Error("This test mounts a small file system: run it as root.", { cause });
  });
  disk = folder;
  root = join(disk, "data");
  // With no reserve it is the file system that says no.
  store = await startRestartable(root, { reserveBytes: 0 });
  object = { Bucket: await newBucket(store.s3), Key: "old" };
  await store.s3.putObject({ ...object, Body: OLD });
});

afterAll(async () => {
  await store?.close();
  if (!disk) return;
  await runProgram("umount", ["--lazy", disk]);
  await rmdir(disk);
});

async function expectOnlyTheOldObject() {
  expect(md5((await download(store.s3, object)).bytes)).toBe(md5(OLD));
  await expect.poll(() => bodyFiles(root), { timeout: 20_000 }).toHaveLength(1);
}

test("a body larger than the disk is refused and leaves nothing", async () => {
  expect(await outcome(store.s3.putObject({ ...object, Body: randomBytes(DISK_BYTES) }))).toBe(FULL);
  await expectOnlyTheOldObject();
});

test("a disk that something else filled refuses writes until there is room again", async () => {
  const filler = join(disk, "filler");
  await expect(writeFile(filler, Buffer.alloc(DISK_BYTES))).rejects.toMatchObject({ code: "ENOSPC" });
  for (const size of [10_000, MIB]) {
    expect(await outcome(store.s3.putObject({ ...object, Body: randomBytes(size) }))).toBe(FULL);
  }
  await expectOnlyTheOldObject();
  await rm(filler);
  const put = () => outcome(store.s3.putObject({ ...object, Key: "new", Body: OLD }));
  await expect.poll(put, { timeout: 20_000, interval: 250 }).toBe("200");
});
