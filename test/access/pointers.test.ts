// What the table of doors.test.ts leaves out: the edges of the rights that a pointer and an expiry take.
import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { PointerCheck } from "../../dist/src/store/pointers.js";
import { adminOf } from "../support/admin.js";
import { type CloudFiles, login, secondsFromNow, useCloudFiles } from "../support/cloud-files.js";
import { sdk } from "../support/s3.js";
import { putPolicy } from "./rules.js";

let root: CloudFiles, limited: CloudFiles, s3: S3;
useCloudFiles(async (client, { url, server }) => {
  root = client;
  s3 = sdk(url);
  await root.container(["part"], "mine");
  await root.container(["secret"], "theirs");
  const key = await adminOf(server.addresses.admin).newKey({ account: "root", buckets: ["mine", "later"] });
  limited = await login(root.origin, key);
});

test.each([
  ["mine/part", 201],
  ["later/part", 201],
  ["theirs/", 403],
  ["theirs/still-to-come", 403],
  ["not-made-yet/", 403],
])("a limited key's pointer at %s gets %i", async (target, status) => {
  expect((await limited.put("/mine/pointer", { "x-object-manifest": target }, "")).status).toBe(status);
});

test("a POST may repeat the pointer that an object has, but not move it", async () => {
  await root.put("/mine/owners", { "x-object-manifest": "theirs/a" }, "");
  const post = async (headers) => (await limited.post("/mine/owners", headers)).status;
  expect(await post({ "x-object-meta-note": "seen" })).toBe(202);
  expect(await post({ "x-object-manifest": "theirs/a" })).toBe(202);
  expect(await post({ "x-object-manifest": "theirs/" })).toBe(403);
});

test("without the right to delete, an expiry can be kept, put off or removed, but not brought forward", async () => {
  const box = await root.container();
  const at = secondsFromNow(600);
  await root.put(`${box}/k`, { "x-delete-at": at }, "x");
  await putPolicy(s3, box.slice(1), { Effect: "Deny", Action: "s3:DeleteObject*" });
  const statuses: number[] = [];
  for (const time of [at - 1, at, at + 1, undefined, at + 2])
    statuses.push((await root.post(`${box}/k`, { "x-delete-at": time })).status);
  expect(statuses).toEqual([403, 202, 202, 202, 403]);
});

test("the check ends where a manifest leads to too many others", async () => {
  const bucket = { id: "1", account: "root", name: "box", settings: {} };
  const manifest = { kind: "static" };
  const listAt = (key: string) => [0, 1, 2].map((index) => ({ name: `/box/${key}${index}`, bytes: 1, hash: "e" }));
  const driver = {
    findBucket: async () => bucket,
    readObject: async ({ key }) => ({
      info: { attributes: { manifest } },
      body: Buffer.from(JSON.stringify(listAt(key))),
    }),
  };
  const check = new PointerCheck({ driver }, { key: { account: { name: "root" } } }, "root");
  await expect(check.follow(manifest, { bucket, key: "k" })).rejects.toMatchObject({ code: "EntityTooLarge" });
});
