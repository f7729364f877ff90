import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { traits } from "../support/backend.js";
import { type CloudFiles, linesOf, useCloudFiles } from "../support/cloud-files.js";
import { download, keysOf, newBucket, outcome, prefixesOf, readText, sdk, uploadParts } from "../support/s3.js";
import { failureHeaders, idsOf, putVersions, setVersioning, versionedBucket } from "../support/versions.js";

const Key = "a b+c/é";
const REFUSED = "501 NotImplemented";
let s3: S3, client: CloudFiles;
useCloudFiles((session, { url }) => {
  client = session;
  s3 = sdk(url);
});

const textOf = async (version) => (await download(s3, version)).bytes.toString();
const sourceOf = ({ Bucket, VersionId }) => `${Bucket}/${encodeURIComponent(Key)}?versionId=${VersionId}`;

test("a bucket starts without versioning, and a bad status leaves the old one", async () => {
  const Bucket = await newBucket(s3);
  expect((await s3.getBucketVersioning({ Bucket })).Status).toBeUndefined();
  expect((await s3.putObject({ Bucket, Key, Body: "plain" })).VersionId).toBeUndefined();
  for (const Status of ["Suspended", "Enabled"]) {
    await setVersioning(s3, Bucket, Status);
    for (const bad of ["Off", "x".repeat(70_000)])
      expect(await outcome(setVersioning(s3, Bucket, bad))).toMatch(/^400/);
    expect((await s3.getBucketVersioning({ Bucket })).Status).toBe(Status);
  }
});

test("every write is kept, and removing the latest uncovers the one before", async () => {
  const Bucket = await versionedBucket(s3);
  const versions = await putVersions(s3, Bucket, Key, ["one", "two", "three"]);
  expect(await Promise.all(versions.map(textOf))).toEqual(["one", "two", "three"]);
  expect((await s3.headObject({ Bucket, Key })).VersionId).toBe(versions[2].VersionId);
  expect((await s3.deleteObject(versions[2])).VersionId).toBe(versions[2].VersionId);
  expect(await readText(s3, Bucket, Key)).toBe("two");
  expect(await outcome(s3.getObject(versions[2]))).toBe("404 NoSuchVersion");
  expect(await outcome(s3.deleteObject(versions[2]))).toBe("204");
  expect(await outcome(s3.getObject({ Bucket, Key, VersionId: "" }))).toBe("400 InvalidArgument");
});

test("a delete marker hides the key until it is removed", async () => {
  const Bucket = await versionedBucket(s3);
  await putVersions(s3, Bucket, Key, ["hidden"]);
  const { VersionId, DeleteMarker } = await s3.deleteObject({ Bucket, Key });
  expect(DeleteMarker).toBe(true);
  expect(await outcome(s3.getObject({ Bucket, Key }))).toBe("404 NoSuchKey");
  const headers = await failureHeaders(s3.headObject({ Bucket, Key }));
  expect(headers["x-amz-delete-marker"]).toBe(traits.describesMarkers ? "true" : undefined);
  expect(await outcome(s3.getObject({ Bucket, Key, VersionId }))).toMatch(
    traits.describesMarkers ? "405 MethodNotAllowed" : "404",
  );
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual([]);
  expect(await outcome(s3.deleteBucket({ Bucket }))).toBe("409 BucketNotEmpty");
  expect(await s3.deleteObject({ Bucket, Key, VersionId })).toMatchObject({ DeleteMarker: true, VersionId });
  expect(await readText(s3, Bucket, Key)).toBe("hidden");
});

test("a delete marker counts as absent for If-None-Match, and two racing writes never both win", async () => {
  const Bucket = await versionedBucket(s3);
  const create = () => outcome(s3.putObject({ Bucket, Key, Body: "lock", IfNoneMatch: "*" }));
  await putVersions(s3, Bucket, Key, ["taken"]);
  expect(await create()).toBe("412 PreconditionFailed");
  await s3.deleteObject({ Bucket, Key });
  expect((await Promise.all([create(), create()])).sort()).toEqual(
    traits.versionedConditions ? ["200", expect.stringMatching(/^(409|412)/)] : [REFUSED, REFUSED],
  );
  expect((await s3.listObjectVersions({ Bucket })).Versions).toHaveLength(traits.versionedConditions ? 2 : 1);
});

test.each(["Enabled", "Suspended"])("with versioning %s, a condition that holds is kept or refused", async (status) => {
  const Bucket = await newBucket(s3);
  await setVersioning(s3, Bucket, status);
  const { ETag } = await s3.putObject({ Bucket, Key: "old", Body: "1" });
  const outcomes = [
    await outcome(s3.putObject({ Bucket, Key: "new", Body: "1", IfNoneMatch: "*" })),
    await outcome(s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/old`, IfNoneMatch: "*" })),
    await outcome(s3.putObject({ Bucket, Key: "old", Body: "2", IfMatch: ETag })),
  ];
  expect(outcomes).toEqual(Array(3).fill(traits.versionedConditions ? "200" : REFUSED));
  expect(await readText(s3, Bucket, "old")).toBe(traits.versionedConditions ? "2" : "1");
});

test("a key has one null version, which writes replace while versioning is suspended", async () => {
  const Bucket = await newBucket(s3);
  const nullVersion = { Bucket, Key, VersionId: "null" };
  await putVersions(s3, Bucket, Key, ["before"]);
  await setVersioning(s3, Bucket, "Enabled");
  const [kept] = await putVersions(s3, Bucket, Key, ["kept"]);
  expect(await textOf(nullVersion)).toBe("before");
  await setVersioning(s3, Bucket, "Suspended");
  await putVersions(s3, Bucket, Key, ["first", "second"]);
  expect(idsOf((await s3.listObjectVersions({ Bucket })).Versions)).toEqual(["null", kept.VersionId]);
  expect(await textOf(nullVersion)).toBe("second");
  await s3.deleteObject({ Bucket, Key });
  const { Versions, DeleteMarkers } = await s3.listObjectVersions({ Bucket });
  expect([idsOf(Versions), idsOf(DeleteMarkers)]).toEqual([[kept.VersionId], ["null"]]);
});

test.each([1, 2, 1000])("versions are listed by key, newest first, in pages of %i", async (MaxKeys) => {
  const Bucket = await versionedBucket(s3);
  const expected: unknown[] = [];
  for (const key of ["a", "b/1", "b/2", "c"]) {
    const [older, newer] = idsOf(await putVersions(s3, Bucket, key, ["1", "2"]));
    if (!key.includes("/")) expected.push([key, newer, true], [key, older, false]);
  }
  const seen: unknown[] = [];
  const prefixes: string[] = [];
  let page: any;
  do {
    const markers = { KeyMarker: page?.NextKeyMarker, VersionIdMarker: page?.NextVersionIdMarker };
    page = await s3.listObjectVersions({ Bucket, MaxKeys, Delimiter: "/", ...markers });
    seen.push(...(page.Versions ?? []).map((version) => [version.Key, version.VersionId, version.IsLatest]));
    prefixes.push(...prefixesOf(page));
  } while (page.IsTruncated);
  expect([seen, prefixes]).toEqual([expected, ["b/"]]);
  expect(await outcome(s3.listObjectVersions({ Bucket, VersionIdMarker: "null" }))).toBe("400 InvalidArgument");
});

test("copying an old version onto its key restores it", async () => {
  const Bucket = await versionedBucket(s3);
  const [old] = await putVersions(s3, Bucket, Key, ["old", "new"]);
  const copy = await s3.copyObject({ Bucket, Key, CopySource: sourceOf(old) });
  expect(copy.CopySourceVersionId).toBe(old.VersionId);
  await s3.deleteObject(old);
  expect(await download(s3, { Bucket, Key })).toMatchObject({ bytes: Buffer.from("old"), VersionId: copy.VersionId });
  const { VersionId } = await s3.deleteObject({ Bucket, Key });
  const ofMarker = s3.copyObject({ Bucket, Key: "other", CopySource: sourceOf({ Bucket, VersionId }) });
  expect(await outcome(ofMarker)).toBe(traits.describesMarkers ? "400 InvalidRequest" : "404 NoSuchVersion");
});

test("each of several racing copies is told its own version", async () => {
  const Bucket = await versionedBucket(s3);
  const [source] = await putVersions(s3, Bucket, Key, ["same"]);
  const copy = { Bucket, Key: "copy", CopySource: sourceOf(source), MetadataDirective: "REPLACE" } as const;
  await Promise.all(
    [..."abcd"].map(async (name) => {
      const { VersionId } = await s3.copyObject({ ...copy, Metadata: { name } });
      expect(await s3.headObject({ Bucket, Key: "copy", VersionId })).toMatchObject({ VersionId, Metadata: { name } });
    }),
  );
});

test("a multipart upload makes a version, and can copy from an old one", async () => {
  const Bucket = await versionedBucket(s3);
  const [old] = await putVersions(s3, Bucket, Key, ["old", "new"]);
  const upload = await uploadParts(s3, { Bucket, Key }, []);
  const part = await s3.uploadPartCopy({ ...upload, PartNumber: 1, CopySource: sourceOf(old) });
  expect(part.CopySourceVersionId).toBe(old.VersionId);
  upload.MultipartUpload.Parts.push({ PartNumber: 1, ETag: part.CopyPartResult?.ETag });
  const { VersionId } = await s3.completeMultipartUpload(upload);
  await s3.deleteObject({ Bucket, Key });
  expect(await textOf({ Bucket, Key, VersionId })).toBe("old");
});

test("DeleteObjects adds markers and removes versions", async () => {
  const Bucket = await versionedBucket(s3);
  const [{ VersionId }] = await putVersions(s3, Bucket, Key, ["only"]);
  const remove = async (object) => (await s3.deleteObjects({ Bucket, Delete: { Objects: [object] } })).Deleted?.[0];
  const marked = await remove({ Key });
  expect(marked).toEqual({ Key, DeleteMarker: true, DeleteMarkerVersionId: expect.any(String) });
  expect(await remove({ Key, VersionId })).toEqual({ Key, VersionId });
  const marker = { Key, VersionId: marked?.DeleteMarkerVersionId };
  expect(await remove(marker)).toEqual({ ...marked, ...marker });
  expect(await outcome(s3.deleteBucket({ Bucket }))).toBe("204");
});

test("Cloud Files sees the current version", async () => {
  const Bucket = await versionedBucket(s3);
  const path = `/${Bucket}/key`;
  const [, second] = await putVersions(s3, Bucket, "key", ["one", "two"]);
  expect((await client.get(path)).text).toBe("two");
  await client.put(path, {}, "three");
  expect(linesOf(await client.get(`/${Bucket}`))).toEqual(["key"]);
  expect((await client.delete(path)).status).toBe(204);
  expect([(await client.get(path)).status, (await client.delete(path)).status]).toEqual([404, 404]);
  expect(linesOf(await client.get(`/${Bucket}`))).toEqual([]);
  expect(await textOf(second)).toBe("two");
  expect((await s3.listObjectVersions({ Bucket })).Versions).toHaveLength(3);
});
