import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { traits } from "../support/backend.js";
import { type CloudFiles, useCloudFiles } from "../support/cloud-files.js";
import { download, newBucket, outcome, sdk, uploadParts } from "../support/s3.js";
import { putVersions, versionedBucket } from "../support/versions.js";

const TAGS = [
  { Key: "007", Value: "" },
  { Key: "place", Value: `caf${traits.tagLetter} a+b=c` },
];
const Tagging = `007=&place=caf${encodeURI(traits.tagLetter)}%20a%2Bb%3Dc`;
const numbered = (count) => Array.from({ length: count }, (_, index) => ({ Key: `k${index}`, Value: "v" }));

let s3: S3, client: CloudFiles, Bucket: string;
useCloudFiles(async (session, { url }) => {
  client = session;
  s3 = sdk(url);
  Bucket = await newBucket(s3);
});

const tagsOf = async (object) => (await s3.getObjectTagging({ Bucket, ...object })).TagSet;

test("a bucket's tags are set, kept after a bad change, and removed", async () => {
  const tag = (TagSet) => outcome(s3.putBucketTagging({ Bucket, Tagging: { TagSet } }));
  expect(await outcome(s3.getBucketTagging({ Bucket }))).toBe("404 NoSuchTagSet");
  expect(await tag(numbered(50))).toMatch(/^20[04]$/);
  await tag(TAGS);
  for (const bad of [numbered(51), numbered(5000), [TAGS[0], TAGS[0]]]) expect(await tag(bad)).toMatch(/^400/);
  expect((await s3.getBucketTagging({ Bucket })).TagSet).toEqual(TAGS);
  expect(await outcome(s3.deleteBucketTagging({ Bucket }))).toBe("204");
  expect(await outcome(s3.getBucketTagging({ Bucket }))).toBe("404 NoSuchTagSet");
});

test("tagging leaves the object as it was", async () => {
  const object = { Bucket, Key: "same" };
  await s3.putObject({ ...object, Body: "body", Metadata: { a: "b" } });
  const { ETag, LastModified, Metadata, bytes } = await download(s3, object);
  expect(await tagsOf(object)).toEqual([]);
  await s3.putObjectTagging({ ...object, Tagging: { TagSet: TAGS } });
  expect(await download(s3, object)).toMatchObject({ ETag, LastModified, Metadata, bytes, TagCount: 2 });
  expect(await outcome(s3.deleteObjectTagging(object))).toBe("204");
  expect(await tagsOf(object)).toEqual([]);
  expect(await outcome(s3.putObjectTagging({ Bucket, Key: "none", Tagging: { TagSet: TAGS } }))).toBe("404 NoSuchKey");
});

test.each([
  ["eleven tags", numbered(11)],
  ["one key twice", [TAGS[0], TAGS[0]]],
  ["an empty key", [{ Key: "", Value: "v" }]],
  ["a long key", [{ Key: "k".repeat(129), Value: "v" }]],
  ["a long value", [{ Key: "k", Value: "v".repeat(257) }]],
])("a set with %s leaves the old tags", async (Key, TagSet) => {
  await s3.putObject({ Bucket, Key, Body: "x", Tagging });
  expect(await outcome(s3.putObjectTagging({ Bucket, Key, Tagging: { TagSet } }))).toBe("400 InvalidTag");
  const header = TagSet.map((tag) => `${tag.Key}=${tag.Value}`).join("&");
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "y", Tagging: header }))).toMatch(/^400/);
  expect(await tagsOf({ Key })).toEqual(TAGS);
});

test("tags follow a multipart upload, a copy and a Cloud Files POST, but not an overwrite", async () => {
  await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key: "source", Tagging }, ["x"]));
  const CopySource = `${Bucket}/source`;
  await s3.copyObject({ Bucket, Key: "copy", CopySource, MetadataDirective: "REPLACE" });
  await s3.copyObject({ Bucket, Key: "retagged", CopySource, TaggingDirective: "REPLACE", Tagging: "k0=v" });
  expect((await client.post(`/${Bucket}/copy`, { "x-object-meta-a": "b" })).status).toBe(202);
  await s3.putObject({ Bucket, Key: "source", Body: "y" });
  expect(await Promise.all(["copy", "retagged", "source"].map((Key) => tagsOf({ Key })))).toEqual([
    TAGS,
    numbered(1),
    [],
  ]);
});

test("each version has its own tags", async () => {
  const [old, latest] = await putVersions(s3, await versionedBucket(s3), "key", ["1", "2"]);
  expect((await s3.putObjectTagging({ ...old, Tagging: { TagSet: TAGS } })).VersionId).toBe(old.VersionId);
  expect([await tagsOf(old), await tagsOf(latest)]).toEqual([TAGS, []]);
  expect((await s3.listObjectVersions({ Bucket: old.Bucket })).Versions).toHaveLength(2);
});
