import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { bucketName, bucketWith, newBucket, outcome, readText, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

let s3: S3, other: S3, url: string;
useServer((session) => ({ s3, other, url } = session));

const namesOf = async (client) => ((await client.listBuckets({})).Buckets ?? []).map((bucket) => bucket.Name);

test("a bucket is created, found, listed and deleted", async () => {
  const Bucket = bucketName();
  expect((await s3.createBucket({ Bucket })).Location).toBe(`/${Bucket}`);
  expect(await outcome(s3.headBucket({ Bucket }))).toBe("200");
  expect((await s3.getBucketLocation({ Bucket })).LocationConstraint ?? "").toBe("");
  const listing = await s3.listBuckets({});
  expect(listing.Owner.ID).toBe("root");
  const created = listing.Buckets.find((bucket) => bucket.Name === Bucket).CreationDate;
  expect(Math.abs(created - Date.now())).toBeLessThan(120_000);
  expect(await outcome(s3.deleteBucket({ Bucket }))).toBe("204");
  expect(await outcome(s3.headBucket({ Bucket }))).toBe("404");
  expect(await namesOf(s3)).not.toContain(Bucket);
});

test("creating a bucket again keeps its objects, and so does a refused delete", async () => {
  const Bucket = await bucketWith(s3, ["kept"]);
  expect(await outcome(s3.createBucket({ Bucket }))).toBe("200");
  expect(await outcome(s3.deleteBucket({ Bucket }))).toBe("409 BucketNotEmpty");
  expect(await readText(s3, Bucket, "kept")).toBe("kept");
});

test("buckets are listed by name, in pages, under a prefix", async () => {
  const Prefix = bucketName();
  for (const suffix of ["c", "a", "b"]) await s3.createBucket({ Bucket: Prefix + suffix });
  const first = await s3.listBuckets({ Prefix, MaxBuckets: 2 });
  const second = await s3.listBuckets({ Prefix, MaxBuckets: 2, ContinuationToken: first.ContinuationToken });
  expect(first.Buckets.map((bucket) => bucket.Name)).toEqual([`${Prefix}a`, `${Prefix}b`]);
  expect(second.Buckets.map((bucket) => bucket.Name)).toEqual([`${Prefix}c`]);
  expect(second.ContinuationToken).toBeUndefined();
});

test.each(["ab", "a".repeat(64), "Capital", "under_score", "a..b", "a-.b", "a.-b", "-ab", "ab-", "192.168.1.1"])(
  "the name %s is refused",
  async (name) => expect((await s3curl(url, `PUT /${name}`)).outcome).toBe("400 InvalidBucketName"),
);

test("names with dots, a leading digit or 63 characters are taken", async () => {
  for (const Bucket of [`1.${bucketName()}.example`, bucketName().padEnd(63, "x")]) {
    expect(await outcome(s3.createBucket({ Bucket }))).toBe("200");
  }
});

test.each([
  "deleteBucket",
  "getBucketLocation",
  "listObjects",
  "listObjectsV2",
  "listMultipartUploads",
  "getObject",
  "putObject",
  "deleteObject",
  "createMultipartUpload",
])("%s names the missing bucket", async (operation) => {
  expect(await outcome(s3[operation]({ Bucket: bucketName(), Key: "key", Body: "x" }))).toBe("404 NoSuchBucket");
});

test("an account neither sees nor reaches another's bucket", async () => {
  const Bucket = await bucketWith(s3, ["secret"]);
  const own = await newBucket(other);
  const { UploadId } = await s3.createMultipartUpload({ Bucket, Key: "secret" });
  const Delete = { Objects: [{ Key: "secret" }] };
  const MultipartUpload = { Parts: [{ PartNumber: 1, ETag: '"0"' }] };
  const request = { Bucket, Key: "secret", Body: "x", UploadId, Delete, MultipartUpload };
  for (const operation of [
    ...["deleteBucket", "getBucketLocation", "listObjects", "listObjectsV2", "listMultipartUploads"],
    ...["getObject", "putObject", "deleteObject", "createMultipartUpload"],
    ...["listParts", "completeMultipartUpload", "abortMultipartUpload"],
  ]) {
    expect(await outcome(other[operation](request)), operation).toBe("403 AccessDenied");
  }
  expect(await outcome(other.uploadPart({ ...request, PartNumber: 1 }))).toBe("403 AccessDenied");
  expect(await outcome(other.headBucket({ Bucket }))).toBe("403");
  expect(await outcome(other.headObject({ Bucket, Key: "absent" }))).toBe("403");
  // S3 may refuse a batch as a whole or key by key.
  const refusal = await other.deleteObjects(request).catch((error) => ({ Errors: [error] }));
  expect(refusal.Errors.map((error) => error.Code)).toEqual(["AccessDenied"]);

  const theft = { Bucket: own, Key: "loot", CopySource: `${Bucket}/secret` };
  expect(await outcome(other.copyObject(theft))).toBe("403 AccessDenied");
  const upload = await other.createMultipartUpload({ Bucket: own, Key: "loot" });
  const partCopy = other.uploadPartCopy({ ...theft, UploadId: upload.UploadId, PartNumber: 1 });
  expect(await outcome(partCopy)).toBe("403 AccessDenied");
  expect(await outcome(other.listParts({ Bucket: own, Key: "secret", UploadId }))).toBe("404 NoSuchUpload");

  expect(await outcome(other.createBucket({ Bucket }))).toBe("409 BucketAlreadyExists");
  expect(await namesOf(other)).not.toContain(Bucket);
  expect(await namesOf(s3)).not.toContain(own);
  expect(await outcome(s3.listObjectsV2({ Bucket: own }))).toBe("403 AccessDenied");
  expect(await readText(s3, Bucket, "secret")).toBe("secret");
});

test("an unsigned request reaches nothing", async () => {
  const Bucket = await bucketWith(s3, ["key"]);
  for (const line of [`GET /${Bucket}`, `GET /${Bucket}/key`, `DELETE /${Bucket}/key`, `PUT /${bucketName()}`]) {
    expect((await s3curl(url, line, { signed: false })).outcome, line).toBe("403 AccessDenied");
  }
});

test("an account has at most 100 buckets, also when creations race", async () => {
  const before = await namesOf(other);
  const names = Array.from({ length: 105 - before.length }, bucketName);
  const outcomes = await Promise.all(names.map((Bucket) => outcome(other.createBucket({ Bucket }))));
  const created = names.filter((_, index) => outcomes[index] === "200");
  expect(outcomes.filter((result) => result !== "200")).toEqual(Array(5).fill("400 TooManyBuckets"));
  expect(await outcome(other.createBucket({ Bucket: created[0] }))).toBe("200");
  await Promise.all(created.map((Bucket) => other.deleteBucket({ Bucket })));
  expect(await namesOf(other)).toEqual(before);
});
