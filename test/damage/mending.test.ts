import { randomBytes } from "node:crypto";
import { readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cistern, fileOf, pathOf, query, scratch } from "../maintenance/rig.js";
import { MIB, outcome, uploadParts } from "../support/s3.js";
import { flipAt, flipInCatalog, judge, SOON, serve, session } from "./rig.js";

const Bucket = "box";
const PARTS = [randomBytes(5 * MIB), randomBytes(MIB)];
const BODIES = {
  small: randomBytes(3000),
  described: Buffer.from("its metadata is damaged"),
  late: randomBytes(2 * MIB),
  gone: randomBytes(MIB),
  joined: Buffer.concat(PARTS),
};

async function backUp(data: string, target: string) {
  const { code, stderr } = await cistern("backup", target, "--data", data);
  expect(code, stderr).toBe(0);
  return target;
}

async function storeWithBackup() {
  const [data, backups] = [await scratch(), await scratch()];
  await session(data, async ({ s3 }) => {
    await s3.createBucket({ Bucket });
    for (const [Key, Body] of Object.entries(BODIES)) {
      if (Key === "joined") await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key }, PARTS));
      else await s3.putObject({ Bucket, Key, Body, ACL: "public-read", Metadata: { note: `the note on ${Key}` } });
    }
  });
  return { data, backups, backup: await backUp(data, join(backups, "2026-01-01")) };
}

function damageAll(data: string) {
  flipAt(fileOf(data, "late"), MIB + 100);
  rmSync(fileOf(data, "gone"));
  flipAt(pathOf(data, query(data, "SELECT file FROM blobs JOIN extents ON piece = id WHERE position = 1")[0]), 10);
  flipInCatalog(data, BODIES.small.subarray(0, 32));
  flipInCatalog(data, "the note on described");
}

test("readers get the right bytes, and the store is whole afterwards", async () => {
  const { data, backups, backup } = await storeWithBackup();
  damageAll(data);
  await session(
    data,
    async ({ get, logged, metric }) => {
      for (const [key, body] of Object.entries(BODIES)) {
        const replies = await Promise.all([1, 2, 3, 4].map(() => get(`/box/${key}`)));
        expect(new Set(replies.map((reply) => judge(reply, body))), key).toEqual(new Set(["right"]));
      }
      const mended = () => new Set(logged("Mended the damage").map(({ key }) => key));
      await expect.poll(mended, SOON).toEqual(new Set(Object.keys(BODIES)));
      expect(await metric("cistern_damage_mended_total")).toBeGreaterThanOrEqual(5);
      expect(await metric("cistern_damaged")).toBe(0);
    },
    { backups, threads: 2 },
  );
  expect(await cistern("check", "--data", data)).toMatchObject({ code: 0 });
  expect(statSync(fileOf(data, "late")).ino).not.toBe(statSync(fileOf(backup, "late")).ino);
});

test("the scrub mends what nobody reads", async () => {
  const { data, backup } = await storeWithBackup();
  damageAll(data);
  await session(
    data,
    ({ logged }) => expect.poll(() => logged("The scrub has read everything")[0], SOON).toMatchObject({ damaged: 0 }),
    { backups: backup, scrub: { periodSeconds: 1 } },
  );
  expect(await cistern("check", "--data", data)).toMatchObject({ code: 0 });
});

test("a backup that is damaged too is passed over", async () => {
  const { data, backups, backup } = await storeWithBackup();
  const newer = await backUp(data, join(backups, "2026-01-02"));
  for (const folder of [data, newer]) flipAt(fileOf(folder, "late"), 5);
  for (const folder of [data, newer, backup]) flipAt(fileOf(folder, "gone"), folder === data ? 5 : 6);
  const before = readFileSync(fileOf(data, "gone"));
  const { get, logged } = await serve(data, { backups });
  expect(judge(await get("/box/late"), BODIES.late)).toBe("right");
  expect(judge(await get("/box/gone"), BODIES.gone)).toBe("500");
  await expect.poll(() => logged("No backup holds"), SOON).toMatchObject([{ key: "gone" }]);
  expect(logged("Mended the damage")).toMatchObject([{ key: "late", from: backup }]);
  expect(readFileSync(fileOf(data, "gone")).equals(before)).toBe(true);
});

test("an older row is not put back, since it would undo an ACL", async () => {
  const { data, backups } = await storeWithBackup();
  await session(data, ({ s3 }) => s3.putObjectAcl({ Bucket, Key: "described", ACL: "private" }));
  flipInCatalog(data, "the note on described");
  const { url, s3, metric } = await serve(data, { backups });
  expect((await fetch(`${url}/box/described`)).status).toBeGreaterThanOrEqual(403);
  expect(await outcome(s3.getObject({ Bucket, Key: "described" }))).toBe("500 InternalError");
  expect(await metric("cistern_damage_mended_total")).toBe(0);
});

test("another store's backup, or a folder that is gone, mends nothing and breaks nothing", async () => {
  const { data } = await storeWithBackup();
  const [other, foreign] = [await scratch(), join(await scratch(), "backup")];
  await session(other, async ({ s3 }) => {
    await s3.createBucket({ Bucket });
    await s3.putObject({ Bucket, Key: "small", Body: randomBytes(BODIES.small.length) });
  });
  await backUp(other, foreign);
  flipInCatalog(data, BODIES.small.subarray(0, 32));
  for (const backups of [foreign, join(other, "not-mounted")]) {
    await session(
      data,
      async ({ get, logged }) => {
        expect(logged("no backup to mend from")).toHaveLength(backups === foreign ? 0 : 1);
        expect(judge(await get("/box/small"), BODIES.small)).toBe("500");
        expect(judge(await get("/box/late"), BODIES.late)).toBe("right");
      },
      { backups },
    );
  }
});
