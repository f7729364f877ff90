import { randomBytes } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { type CloudFiles, linesOf, secondsFromNow, useCloudFiles } from "../support/cloud-files.js";
import { download, etagOf, keysOf, MIB, md5, newBucket, outcome, sdk, uploadParts } from "../support/s3.js";

const KEY = "year=2024/a b+c é";
const HEADERS = { "content-type": "text/csv", "content-disposition": "inline", "x-object-meta-colour": "blue" };
const FIELDS = { ContentType: "text/csv", ContentDisposition: "inline", Metadata: { colour: "blue" } };

let client: CloudFiles, s3: S3, Bucket: string;
useCloudFiles(async (session, { url }) => {
  client = session;
  s3 = sdk(url);
  Bucket = await newBucket(s3);
});

const pathOf = (key) => `/${Bucket}/${encodeURIComponent(key)}`;

test("what S3 writes, Cloud Files reads and changes", async () => {
  await s3.putObject({ Bucket, Key: KEY, Body: "from S3", ...FIELDS });
  expect(await client.get(pathOf(KEY))).toMatchObject({
    text: "from S3",
    headers: { ...HEADERS, etag: md5("from S3") },
  });
  await client.post(pathOf(KEY), { "x-object-meta-shape": "round" });
  expect((await s3.headObject({ Bucket, Key: KEY })).Metadata).toEqual({ shape: "round" });
  await client.delete(pathOf(KEY));
  expect(await outcome(s3.getObject({ Bucket, Key: KEY }))).toBe("404 NoSuchKey");
});

test("what Cloud Files writes, S3 reads and deletes", async () => {
  await client.put(pathOf(KEY), { ...HEADERS, "x-delete-after": "3600" }, "from Cloud Files");
  const reply = await download(s3, { Bucket, Key: KEY });
  expect(reply).toMatchObject({ ...FIELDS, ETag: etagOf("from Cloud Files"), bytes: Buffer.from("from Cloud Files") });
  expect(reply.Metadata).toEqual(FIELDS.Metadata);
  await s3.deleteObject({ Bucket, Key: KEY });
  expect((await client.get(pathOf(KEY))).status).toBe(404);
});

test("a POST keeps the storage class, tags, ACL and checksum that S3 gave", async () => {
  const object = { Bucket, Key: "labelled" };
  const given = {
    StorageClass: "STANDARD_IA",
    Tagging: "a=b",
    ACL: "public-read",
    ChecksumAlgorithm: "SHA256",
  } as const;
  const { ChecksumSHA256 } = await s3.putObject({ ...object, Body: "x", ...given });
  const { Grants } = await s3.getObjectAcl(object);
  expect((await client.post(pathOf(object.Key), { "x-object-meta-shape": "round" })).status).toBe(202);
  expect(await s3.headObject({ ...object, ChecksumMode: "ENABLED" })).toMatchObject({
    StorageClass: "STANDARD_IA",
    ChecksumSHA256,
    Metadata: { shape: "round" },
  });
  expect((await s3.getObjectTagging(object)).TagSet).toEqual([{ Key: "a", Value: "b" }]);
  expect((await s3.getObjectAcl(object)).Grants).toEqual(Grants);
});

test("a container is a bucket, shown in S3 if its name is valid there", async () => {
  for (const name of ["valid-name", "Not a bucket"]) await client.container([], name);
  expect((await s3.listBuckets({})).Buckets!.map(({ Name }) => Name)).toEqual([Bucket, "valid-name"]);
  expect(linesOf(await client.get())).toEqual(["Not a bucket", Bucket, "valid-name"]);
});

test("a multipart upload is marked as a large object, since its ETag is not its MD5", async () => {
  const parts = [randomBytes(5 * MIB), randomBytes(10)];
  await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key: "parts" }, parts));
  const reply = await client.get(pathOf("parts"));
  expect(md5(reply.bytes)).toBe(md5(Buffer.concat(parts)));
  expect(reply.headers["x-static-large-object"]).toMatch(/^true$/i);
});

test("S3 reads a manifest as its segments", async () => {
  await client.put(pathOf("segments/1"), {}, "one ");
  await client.put(pathOf("segments/2"), {}, "two");
  await client.put(pathOf("joined"), { "x-object-manifest": `${Bucket}/segments/` });
  expect((await download(s3, { Bucket, Key: "joined" })).bytes.toString()).toBe("one two");
});

test("an expired object is gone from both APIs at its second", async () => {
  const path = await client.container(["by-post", "reprieved", "replaced"]);
  const Bucket = path.slice(1);
  const deleteAt = secondsFromNow(3);
  const expiry = { "x-delete-at": deleteAt };
  expect((await client.put(`${path}/by-put`, expiry, "x")).status).toBe(201);
  await Promise.all(["by-post", "reprieved", "replaced"].map((name) => client.post(`${path}/${name}`, expiry)));
  await client.post(`${path}/reprieved`, { "x-remove-delete-at": "x" });
  await s3.putObject({ Bucket, Key: "replaced", Body: "new" });

  await new Promise((resolve) => setTimeout(resolve, deleteAt * 1000 - Date.now() + 5));
  for (const Key of ["by-put", "by-post"]) {
    expect((await client.get(`${path}/${Key}`)).status).toBe(404);
    expect(await outcome(s3.getObject({ Bucket, Key }))).toBe("404 NoSuchKey");
  }
  expect(linesOf(await client.get(path))).toEqual(["replaced", "reprieved"]);
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["replaced", "reprieved"]);
  expect((await client.head(path)).headers["x-container-object-count"]).toBe("2");
});

test("a POST after a retention has run out makes a version with the bucket's default", async () => {
  const object = { Bucket: "retained", Key: "k" };
  await s3.createBucket({ Bucket: object.Bucket, ObjectLockEnabledForBucket: true });
  await s3.putObjectLockConfiguration({
    Bucket: object.Bucket,
    ObjectLockConfiguration: {
      ObjectLockEnabled: "Enabled",
      Rule: { DefaultRetention: { Mode: "GOVERNANCE", Days: 1 } },
    },
  });
  const until = new Date(secondsFromNow(3) * 1000);
  await s3.putObject({ ...object, Body: "x", ObjectLockMode: "GOVERNANCE", ObjectLockRetainUntilDate: until });
  await new Promise((resolve) => setTimeout(resolve, until.getTime() - Date.now() + 5));
  expect((await client.post("/retained/k")).status).toBe(202);
  expect((await s3.headObject(object)).ObjectLockRetainUntilDate!.getTime()).toBeGreaterThan(Date.now());
});
