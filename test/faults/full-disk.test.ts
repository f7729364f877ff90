import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, rmSync, statfsSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { MIB, md5 } from "../support/s3.js";
import { scratchFolder } from "../support/server.js";
import { Bucket, LARGE, SMALL, SOON, type Subject, startSubject } from "./injection/subject.js";

const FULL = "507 InsufficientStorage";
const DISK_BYTES = 48 * MIB;
const RESERVE_BYTES = 16 * MIB;

/** These need root, and ext4 needs e2fsprogs. */
const MOUNTS = {
  tmpfs: (disk: string) => execFileSync("mount", ["-t", "tmpfs", "-o", `size=${DISK_BYTES}`, "tmpfs", disk]),
  ext4(disk: string) {
    const image = `${disk}.img`;
    writeFileSync(image, "");
    truncateSync(image, DISK_BYTES);
    execFileSync("mkfs.ext4", ["-q", "-m", "0", "-b", "4096", "-N", "2048", image]);
    execFileSync("mount", ["-o", "loop", image, disk]);
  },
};

async function smallDisk(kind: string) {
  const folder = await scratchFolder();
  const disk = join(folder, "disk");
  const root = join(disk, "data");
  const filler = join(disk, "filler");
  const config = join(folder, "config.json");
  const local = { type: "fs", option: { root, reserveBytes: RESERVE_BYTES } };
  writeFileSync(config, JSON.stringify({ drivers: [{ local }], current_driver: "local" }));
  mkdirSync(disk);
  MOUNTS[kind](disk);
  let server: Subject | undefined;
  onTestFinished(async () => {
    await server?.stop();
    execFileSync("umount", [disk]);
    rmSync(folder, { recursive: true });
  });
  return {
    async start() {
      server = await startSubject(root, {}, ["--config", config]);
      return server;
    },
    ballastIsWhole: () =>
      expect.poll(() => statSync(join(root, "ballast"), { throwIfNoEntry: false })?.size, SOON).toBe(RESERVE_BYTES / 2),
    fillToLastByte() {
      for (const size of [MIB, 4096, 1]) {
        expect(() => {
          for (let written = 0; written <= DISK_BYTES; written += size) appendFileSync(filler, Buffer.alloc(size));
        }).toThrow(/ENOSPC/);
      }
      expect(statfsSync(disk).bavail).toBeLessThan(2);
    },
    removeFiller: () => rmSync(filler),
  };
}

describe.each(process.env.FAULTS === "long" ? ["tmpfs", "ext4"] : ["tmpfs"])("on %s", (kind) => {
  test.each([
    ["large", LARGE],
    ["small", 60_000],
  ])("a disk full of %s objects serves reads and deletes, and then writes again", async (_, size) => {
    const server = await (await smallDisk(kind)).start();
    await server.s3.createBucket({ Bucket });
    const body = randomBytes(size);
    const keys: string[] = [];
    for (let refused = false; !refused; ) {
      const round = Array.from({ length: 8 }, () => randomBytes(8).toString("hex"));
      const outcomes = await Promise.all(round.map((key) => server.put(key, body)));
      for (const result of outcomes) expect(["200", FULL]).toContain(result);
      keys.push(...round.filter((_, index) => outcomes[index] === "200"));
      refused = outcomes.includes(FULL);
    }
    expect((await server.list()).map(({ Key }) => Key)).toEqual(keys.sort());
    expect(await server.digestOf(keys[0]!)).toBe(md5(body));
    expect(await server.health()).toBe(200);
    const Objects = keys.map((Key) => ({ Key }));
    expect((await server.s3.deleteObjects({ Bucket, Delete: { Objects } })).Deleted).toHaveLength(keys.length);
    await expect.poll(() => server.put("again", body), SOON).toBe("200");
    await server.expectConsistent();
  });

  test("a disk that something else fills to the last byte takes deletes, also after a start on it", async () => {
    const disk = await smallDisk(kind);
    let server = await disk.start();
    await server.s3.createBucket({ Bucket });
    const keys = Array.from({ length: 12 }, (_, index) => `key-${index}`);
    for (const [index, key] of keys.entries()) {
      expect(await server.put(key, randomBytes(index % 2 ? SMALL : 100_000))).toBe("200");
    }
    await disk.ballastIsWhole();

    for (const signal of [undefined, "SIGKILL", "SIGTERM"] as const) {
      if (signal) await server.stop(signal);
      disk.fillToLastByte();
      if (signal) server = await disk.start();
      const mixed = keys
        .splice(0, 3)
        .flatMap((key, index) => [server.put("new", randomBytes(index ? SMALL : LARGE)), server.remove(key)]);
      expect(await Promise.all(mixed)).toEqual([FULL, "204", FULL, "204", FULL, "204"]);
      expect(await server.health()).toBe(200);
      expect((await server.list()).map(({ Key }) => Key)).toEqual(keys.toSorted());
      await server.expectConsistent();
    }

    disk.removeFiller();
    await expect.poll(() => server.put("new", randomBytes(LARGE)), SOON).toBe("200");
    await disk.ballastIsWhole();
    await server.expectConsistent();
  });
});
