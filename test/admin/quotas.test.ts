import { once } from "node:events";
import { request } from "node:http";
import { expect, test, vi } from "vitest";
import { adminOf } from "../support/admin.js";
import { BACKEND } from "../support/backend.js";
import { login, useCloudFiles } from "../support/cloud-files.js";
import { newBucket, outcome, sdk, uploadParts } from "../support/s3.js";

let addresses, admin, s3, files;
useCloudFiles((client, { server }) => {
  [files, addresses, admin, s3] = [client, server.addresses, adminOf(server.addresses.admin), sdk(server.addresses.s3)];
});

const REFUSED = expect.stringContaining("QuotaExceeded");
const put = (Bucket, Key, size, client = s3) => outcome(client.putObject({ Bucket, Key, Body: Buffer.alloc(size) }));

async function bucketWithQuota(limits) {
  const bucket = await newBucket(s3);
  await admin.setQuota({ account: "root", bucket, ...limits });
  return bucket;
}

async function statusOfRawPut(path, headers, send) {
  const sent = request(files.storageUrl + path, {
    method: "PUT",
    headers: { "x-auth-token": files.token, ...headers },
  });
  send(sent.on("error", () => {}));
  const [reply] = await once(sent, "response");
  sent.destroy();
  return reply.statusCode;
}

test("every way to write meets the quota; replacing and deleting still work", async () => {
  const Bucket = await bucketWithQuota({ bytes: 100 });
  expect(await put(Bucket, "a", 100)).toBe("200");
  expect(await put(Bucket, "b", 1)).toEqual(REFUSED);
  expect(await outcome(s3.copyObject({ Bucket, Key: "b", CopySource: `${Bucket}/a` }))).toEqual(REFUSED);
  expect(await outcome(uploadParts(s3, { Bucket, Key: "b" }, ["x"]))).toEqual(REFUSED);
  expect((await files.copy(`/${Bucket}/a`, { destination: `/${Bucket}/b` })).status).toBe(413);
  expect(await statusOfRawPut(`/${Bucket}/b`, { "content-length": 1e9 }, (sent) => sent.flushHeaders())).toBe(413);
  expect(await statusOfRawPut(`/${Bucket}/b`, { "transfer-encoding": "chunked" }, (sent) => sent.end("x"))).toBe(413);
  expect(await put(Bucket, "a", 100)).toBe("200");
  expect((await files.post(`/${Bucket}/a`, { "x-object-meta-a": "1" })).status).toBe(202);
  await s3.deleteObject({ Bucket, Key: "a" });
  await vi.waitFor(async () => expect(await put(Bucket, "b", 100)).toBe("200"), 10_000);
});

test("replacing an object uses no more of the quota", async () => {
  const Bucket = await bucketWithQuota({ bytes: 100 });
  for (const Key of ["a", "a", "b"]) expect(await put(Bucket, Key, 50)).toBe("200");
});

test("making the bucket anew does not lift its quota", async () => {
  const Bucket = await bucketWithQuota({ objects: 0 });
  await s3.deleteBucket({ Bucket });
  await s3.createBucket({ Bucket });
  expect(await put(Bucket, "a", 0)).toEqual(REFUSED);
  await admin.change("DELETE", "/api/quotas", { account: "root", bucket: Bucket });
  expect(await put(Bucket, "a", 0)).toBe("200");
});

test("an account's quota spans its buckets", async () => {
  const key = await admin.newAccount("small");
  await admin.setQuota({ account: "small", objects: 1 });
  const client = sdk(addresses.s3, key);
  const [first, second] = [await newBucket(client), await newBucket(client)];
  expect(await put(first, "a", 1, client)).toBe("200");
  expect((await (await login(addresses.cloudFiles, key)).put(`/${second}/a`, {}, "a")).status).toBe(413);
});

test("an upload that fills the quota exactly can be completed", async () => {
  const Bucket = await bucketWithQuota({ bytes: 4 });
  const upload = { Bucket, Key: "a", UploadId: (await s3.createMultipartUpload({ Bucket, Key: "a" })).UploadId };
  const { ETag } = await s3.uploadPart({ ...upload, PartNumber: 1, Body: "four" });
  expect(
    await outcome(s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts: [{ ETag, PartNumber: 1 }] } })),
  ).toBe("200");
});

const VERSIONED = { VersioningConfiguration: { Status: "Enabled" } };
const begin = (Bucket, Key, more = {}) => s3.createMultipartUpload({ Bucket, Key, ...more });
const usedOf = async (bucket) =>
  (await admin.ask("GET", "/api/quotas")).quotas.find((quota) => quota.bucket === bucket).used;
const atOnce = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

test("a full quota refuses uploads and whatever is empty, and no delete", async () => {
  const Bucket = await bucketWithQuota({ bytes: 100 });
  await s3.putBucketVersioning({ Bucket, ...VERSIONED });
  const upload = { Bucket, Key: "open", UploadId: (await begin(Bucket, "open")).UploadId };
  expect(await put(Bucket, "empty", 0)).toBe("200");
  const { VersionId } = await s3.putObject({ Bucket, Key: "a", Body: Buffer.alloc(100) });
  expect([
    await outcome(begin(Bucket, "b")),
    await outcome(s3.uploadPart({ ...upload, PartNumber: 1, Body: "" })),
    await put(Bucket, "b", 0),
    await put(Bucket, "empty", 0),
    await outcome(s3.copyObject({ Bucket, Key: "b", CopySource: `${Bucket}/empty` })),
  ]).toEqual(Array(5).fill(REFUSED));
  expect((await files.post(`/${Bucket}/empty`, { "x-object-meta-a": "1" })).status).toBe(413);
  expect(await usedOf(Bucket)).toEqual({ bytes: 100, objects: 2 });
  expect((await s3.deleteObject({ Bucket, Key: "empty" })).DeleteMarker).toBe(true);
  expect(await outcome(s3.abortMultipartUpload(upload))).toBe("204");
  await s3.deleteObject({ Bucket, Key: "a", VersionId });
  await vi.waitFor(async () => expect(await outcome(begin(Bucket, "b"))).toBe("200"), 10_000);
});

test("open uploads are bounded before the quota is full, and one that ends makes room", async () => {
  const Bucket = await bucketWithQuota({ bytes: 1000 });
  const start = () => begin(Bucket, "a", { ContentDisposition: "x".repeat(12_000) });
  const outcomes = await atOnce(30, () => outcome(start()));
  const { Uploads } = await s3.listMultipartUploads({ Bucket });
  expect(Uploads).toHaveLength(BACKEND ? 16 : 21);
  expect(outcomes.sort().slice(Uploads.length)).toEqual(Array(30 - Uploads.length).fill(REFUSED));
  expect(await usedOf(Bucket)).toEqual({ bytes: 0, objects: 0 });
  await s3.abortMultipartUpload({ Bucket, Key: "a", UploadId: Uploads[0].UploadId });
  expect(await outcome(start())).toBe("200");
});

test("deletes of missing keys succeed under a full quota, and their markers are bounded", async () => {
  const Bucket = await bucketWithQuota({ bytes: 1 });
  await s3.putBucketVersioning({ Bucket, ...VERSIONED });
  await put(Bucket, "a", 1);
  const Objects = Array.from({ length: 300 }, (_, index) => ({ Key: `${index}`.padEnd(900, "x") }));
  expect((await s3.deleteObjects({ Bucket, Delete: { Objects } })).Deleted).toHaveLength(300);
  expect((await s3.listObjectVersions({ Bucket })).DeleteMarkers?.length ?? 0).toBe(BACKEND ? 0 : 237);
  expect((await s3.deleteObject({ Bucket, Key: "a" })).DeleteMarker).toBe(true);
});

if (!BACKEND) {
  test("on disk, empty versions and their tags are bounded before the quota is full", async () => {
    const Bucket = await bucketWithQuota({ bytes: 1000 });
    await s3.putBucketVersioning({ Bucket, ...VERSIONED });
    const version = { Bucket, Key: "a", Body: Buffer.alloc(0), ContentDisposition: "x".repeat(12_700) };
    const outcomes = await atOnce(25, () => outcome(s3.putObject(version)));
    expect(outcomes.sort()).toEqual([...Array(20).fill("200"), ...Array(5).fill(REFUSED)]);
    const TagSet = Array.from({ length: 10 }, (_, index) => ({ Key: `${index}`, Value: "x".repeat(256) }));
    await expect(s3.putObjectTagging({ Bucket, Key: "a", Tagging: { TagSet } })).rejects.toThrow("Names and metadata");
    expect(await usedOf(Bucket)).toEqual({ bytes: 0, objects: 1 });
  });

  test("an account's quota bounds its containers, and still spans all of them", async () => {
    const client = await login(addresses.cloudFiles, await admin.newAccount("many"));
    await admin.setQuota({ account: "many", bytes: 10 });
    const statusOf = async (path, body = "") => (await client.put(path, {}, body)).status;
    const made = await atOnce(260, (index) => statusOf(`/c${index}`));
    expect([...made].sort()).toEqual([...Array(256).fill(201), ...Array(4).fill(413)]);
    const [first, last] = [`/c${made.indexOf(201)}`, `/c${made.lastIndexOf(201)}`];
    expect(await statusOf(first)).toBe(202);
    expect([await statusOf(`${first}/a`, "sixsix"), await statusOf(`${last}/a`, "sixsix")]).toEqual([201, 413]);
    await client.delete(`${first}/a`);
    expect(await statusOf(`${last}/a`, "sixsix")).toBe(201);
  });

  test("on disk, racing writes fill the quota exactly, and old versions count", async () => {
    const Bucket = await bucketWithQuota({ bytes: 50 });
    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
    const outcomes = await Promise.all(Array.from({ length: 30 }, () => put(Bucket, "a", 10)));
    expect(outcomes.sort()).toEqual([...Array(5).fill("200"), ...Array(25).fill(REFUSED)]);
    expect(await outcome(s3.deleteObject({ Bucket, Key: "a" }))).toBe("204");
  });
}
