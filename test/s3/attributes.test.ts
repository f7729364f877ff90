import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { MIB, md5, outcome, uploadParts, useServer } from "../support/s3.js";
import { putVersions, versionedBucket } from "../support/versions.js";

const ObjectAttributes = ["ETag", "Checksum", "ObjectParts", "StorageClass", "ObjectSize"];
let s3: S3, Bucket: string;
useServer((session) => ({ s3, Bucket } = session));

const attributesOf = (request) => s3.getObjectAttributes({ Bucket, ObjectAttributes, ...request });

test("only what is asked for is given, and the ETag has no quotes", async () => {
  const Key = "plain";
  const { ChecksumSHA256 } = await s3.putObject({ Bucket, Key, Body: "body", ChecksumAlgorithm: "SHA256" });
  const { $metadata: _, ...all } = await attributesOf({ Key });
  expect(all).toEqual({
    ETag: md5("body"),
    Checksum: { ChecksumSHA256, ChecksumType: "FULL_OBJECT" },
    StorageClass: "STANDARD",
    ObjectSize: 4,
    LastModified: (await s3.headObject({ Bucket, Key })).LastModified,
  });
  const some = await attributesOf({ Key, ObjectAttributes: ["ObjectSize"] });
  expect([some.ObjectSize, some.ETag, some.Checksum]).toEqual([4, undefined, undefined]);
  expect(await outcome(attributesOf({ Key, ObjectAttributes: ["Colour"] }))).toBe("400 InvalidArgument");
  expect(await outcome(attributesOf({ Key: "none" }))).toBe("404 NoSuchKey");
});

test("parts come in pages, with their checksums", async () => {
  const Key = "parts";
  const upload = await uploadParts(s3, { Bucket, Key, ChecksumAlgorithm: "SHA256" }, [Buffer.alloc(5 * MIB), "end"]);
  await s3.completeMultipartUpload(upload);
  const [one, two] = upload.MultipartUpload.Parts.map(({ ETag: _, ...part }) => part);
  const first = await attributesOf({ Key, MaxParts: 1 });
  expect(first).toMatchObject({ ObjectSize: 5 * MIB + 3, Checksum: { ChecksumType: "COMPOSITE" } });
  expect(first.ObjectParts).toMatchObject({
    TotalPartsCount: 2,
    IsTruncated: true,
    Parts: [{ ...one, Size: 5 * MIB }],
  });
  const second = await attributesOf({ Key, PartNumberMarker: first.ObjectParts?.NextPartNumberMarker });
  expect(second.ObjectParts).toMatchObject({ IsTruncated: false, Parts: [{ ...two, Size: 3 }] });
});

test("an old version can be described", async () => {
  const [old] = await putVersions(s3, await versionedBucket(s3), "key", ["1", "22"]);
  expect(await attributesOf(old)).toMatchObject({ ObjectSize: 1, VersionId: old.VersionId });
});
