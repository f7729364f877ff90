import { randomBytes } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { bucketName, download, etagOf, MIB, md5, newBucket, outcome, readText, useServer } from "../support/s3.js";

const ORIGINAL = { ContentType: "text/x-old", CacheControl: "no-cache", Metadata: { old: "1" } };
const CHANGED = { ContentType: "text/x-new", Metadata: { new: "2" } };

let s3: S3, Bucket: string, CopySource: string;
useServer((session) => ({ s3, Bucket } = session));
beforeAll(async () => {
  await s3.putObject({ Bucket, Key: "source", Body: "body", ...ORIGINAL });
  CopySource = `${Bucket}/source`;
});

test.each([0, 100, 2 * MIB])("a copy of %i bytes in another bucket outlives its source", async (size) => {
  const Body = randomBytes(size);
  const source = { Bucket: await newBucket(s3), Key: "a b+c?d%/日本" };
  await s3.putObject({ ...source, Body });
  const CopySource = `/${source.Bucket}/${encodeURIComponent(source.Key)}`;
  const { CopyObjectResult } = await s3.copyObject({ Bucket, Key: "copy", CopySource });
  expect(CopyObjectResult).toMatchObject({ ETag: etagOf(Body), LastModified: expect.any(Date) });
  await s3.deleteObject(source);
  await s3.deleteBucket(source);
  expect(md5((await download(s3, { Bucket, Key: "copy" })).bytes)).toBe(md5(Body));
});

test("a copy has the source's metadata unless told to replace it", async () => {
  await s3.copyObject({ Bucket, Key: "kept", CopySource, ...CHANGED });
  const kept = await s3.headObject({ Bucket, Key: "kept" });
  expect([kept.ContentType, kept.CacheControl, kept.Metadata]).toEqual(["text/x-old", "no-cache", { old: "1" }]);
  await s3.copyObject({ Bucket, Key: "changed", CopySource, ...CHANGED, MetadataDirective: "REPLACE" });
  const changed = await s3.headObject({ Bucket, Key: "changed" });
  expect([changed.ContentType, changed.CacheControl, changed.Metadata]).toEqual([
    "text/x-new",
    undefined,
    { new: "2" },
  ]);
});

test.each([100, 2 * MIB])("a copy of %i bytes onto itself must change the metadata", async (size) => {
  const Body = randomBytes(size);
  const self = { Bucket, Key: "self", CopySource: `${Bucket}/self` };
  await s3.putObject({ Bucket, Key: "self", Body });
  expect(await outcome(s3.copyObject(self))).toBe("400 InvalidRequest");
  await s3.copyObject({ ...self, ...CHANGED, MetadataDirective: "REPLACE" });
  const reply = await download(s3, { Bucket, Key: "self" });
  expect([md5(reply.bytes), reply.Metadata]).toEqual([md5(Body), CHANGED.Metadata]);
});

test("a refused copy leaves its target alone", async () => {
  await s3.putObject({ Bucket, Key: "target", Body: "target" });
  const copy = (request) => outcome(s3.copyObject({ Bucket, Key: "target", CopySource, ...request }));
  expect(await copy({ CopySource: `${Bucket}/absent` })).toBe("404 NoSuchKey");
  expect(await copy({ CopySource: `${bucketName()}/source` })).toBe("404 NoSuchBucket");
  expect(await copy({ Bucket: bucketName() })).toBe("404 NoSuchBucket");
  expect(await copy({ CopySource: Bucket })).toBe("400 InvalidArgument");
  expect(await copy({ CopySource: `${Bucket}/%zz` })).toMatch(/^400 Invalid(Argument|URI)$/);
  expect(await copy({ MetadataDirective: "MERGE" })).toBe("400 InvalidArgument");
  expect(await readText(s3, Bucket, "target")).toBe("target");
});
