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

if (!BACKEND) {
  test("on disk, racing writes fill the quota exactly, and old versions count", async () => {
    const Bucket = await bucketWithQuota({ bytes: 50 });
    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
    const outcomes = await Promise.all(Array.from({ length: 30 }, () => put(Bucket, "a", 10)));
    expect(outcomes.sort()).toEqual([...Array(5).fill("200"), ...Array(25).fill(REFUSED)]);
    expect(await outcome(s3.deleteObject({ Bucket, Key: "a" }))).toBe("204");
  });
}
