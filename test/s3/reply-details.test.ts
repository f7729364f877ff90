import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { download, newBucket, outcome, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

const Key = "text";
const LONG_AGO = new Date(1e12);

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session));
beforeAll(() => s3.putObject({ Bucket, Key, Body: "four" }));

test("every reply names its server and host, and an error its resource too", async () => {
  const [found, missing] = [await s3curl(url, `GET /${Bucket}/${Key}`), await s3curl(url, `GET /${Bucket}/none`)];
  for (const { headers } of [found, missing])
    expect(headers).toMatchObject({ server: "Cistern", "x-amz-id-2": expect.stringMatching(/^\S{16}$/) });
  expect(missing.text).toContain(`<HostId>${missing.headers["x-amz-id-2"]}</HostId>`);
  expect(missing.text).toContain(`<Resource>/${Bucket}/none</Resource>`);
});

test("a copy has its ETag as a header too", async () => {
  const copy = await s3curl(url, `PUT /${Bucket}/copy`, { headers: { "x-amz-copy-source": `/${Bucket}/${Key}` } });
  expect(copy.headers.etag).toBe((await s3.headObject({ Bucket, Key })).ETag);
});

test.each(["PUT /Abad/k", "GET /Abad/k", "GET /a_b", "DELETE /ab"])("%s names no possible bucket", async (line) => {
  expect((await s3curl(url, line)).outcome).toBe("400 InvalidBucketName");
});

test.each<[string, object, object]>([
  ["getObject", { Range: "bytes=9-" }, { RangeRequested: "bytes=9-", ActualObjectSize: "4" }],
  ["getObject", { PartNumber: 2 }, { PartNumberRequested: "2", ActualPartCount: "1" }],
  ["getObject", { IfMatch: '"other"' }, { Condition: "If-Match" }],
  ["getObject", { IfUnmodifiedSince: LONG_AGO }, { Condition: "If-Unmodified-Since" }],
  ["putObject", { Body: "", IfNoneMatch: "*" }, { Condition: "If-None-Match" }],
  ["copyObject", { Key: "copy", CopySourceIfMatch: '"other"' }, { Condition: "x-amz-copy-source-If-Match" }],
  ["putObject", { Body: "", Key: "k".repeat(1025) }, { Size: "1025", MaxSizeAllowed: "1024" }],
  ["putObject", { Body: "", Metadata: { a: "m".repeat(2048) } }, { Size: "2049", MaxSizeAllowed: "2048" }],
  ["putObject", { Body: "", StorageClass: "TAPE" }, { StorageClassRequested: "TAPE" }],
  ["putObject", { Body: "", Tagging: "aws:a=1" }, { TagKey: "aws:a" }],
  ["listParts", { UploadId: "none" }, { Code: "NoSuchUpload", UploadId: "none" }],
])("the error of %s %# says what was wrong", async (operation, request, details) => {
  await expect(s3[operation]({ Bucket, Key, CopySource: `${Bucket}/${Key}`, ...request })).rejects.toMatchObject(
    details,
  );
});

test("a copy's missing key is its source", async () => {
  const copy = s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/none` });
  await expect(copy).rejects.toMatchObject({ Code: "NoSuchKey", Key: "none" });
});

test("the last bytes of an empty object are all of it", async () => {
  await s3.putObject({ Bucket, Key: "empty", Body: "" });
  const read = await download(s3, { Bucket, Key: "empty", Range: "bytes=-8" });
  expect([read.status, read.ContentRange, read.bytes.length]).toEqual([200, undefined, 0]);
  expect(await outcome(s3.headObject({ Bucket, Key: "empty", Range: "bytes=-8" }))).toBe("200");
  for (const Range of ["bytes=-0", "bytes=0-"])
    expect(await outcome(s3.getObject({ Bucket, Key: "empty", Range }))).toBe("416 InvalidRange");
});

test("an upload is told when a rule will abort it, and its object when it will expire", async () => {
  const upload = { Bucket: await newBucket(s3), Key };
  const Rules: any = [
    { ID: "abort", Status: "Enabled", Filter: {}, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 2 } },
    { ID: "tagged", Status: "Enabled", Filter: { Tag: { Key: "a", Value: "1" } }, Expiration: { Days: 9 } },
  ];
  await s3.putBucketLifecycleConfiguration({ ...upload, LifecycleConfiguration: { Rules } });
  const { UploadId, AbortRuleId, AbortDate } = await s3.createMultipartUpload({ ...upload, Tagging: "a=1" });
  expect([AbortRuleId, Math.ceil((AbortDate!.getTime() - Date.now()) / 86_400_000)]).toEqual(["abort", 3]);
  const { ETag } = await s3.uploadPart({ ...upload, UploadId, PartNumber: 1, Body: "text" });
  const MultipartUpload = { Parts: [{ PartNumber: 1, ETag }] };
  expect((await s3.completeMultipartUpload({ ...upload, UploadId, MultipartUpload })).Expiration).toContain('"tagged"');
});

test("an abort heeds the time at which its upload began", async () => {
  const { UploadId } = await s3.createMultipartUpload({ Bucket, Key });
  const abort = (IfMatchInitiatedTime) =>
    outcome(s3.abortMultipartUpload({ Bucket, Key, UploadId, IfMatchInitiatedTime }));
  expect(await abort(LONG_AGO)).toBe("412 PreconditionFailed");
  expect(await abort((await s3.listMultipartUploads({ Bucket })).Uploads![0].Initiated)).toBe("204");
});
