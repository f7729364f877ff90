import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { BACKEND } from "../support/backend.js";
import { outcome, readText, useServer } from "../support/s3.js";

let s3: S3, Bucket: string;
useServer((session) => ({ s3, Bucket } = session));

const classOf = async (Key) => (await s3.headObject({ Bucket, Key })).StorageClass;

test.each(["REDUCED_REDUNDANCY", "STANDARD_IA", "ONEZONE_IA", "INTELLIGENT_TIERING", "GLACIER_IR"] as const)(
  "%s is kept as a label",
  async (StorageClass) => {
    const Key = StorageClass;
    await s3.putObject({ Bucket, Key, Body: "text", StorageClass });
    expect([await readText(s3, Bucket, Key), await classOf(Key)]).toEqual(["text", StorageClass]);
    const attributes = await s3.getObjectAttributes({ Bucket, Key, ObjectAttributes: ["StorageClass"] });
    expect(attributes.StorageClass).toBe(StorageClass);
    // A gateway lists the backend's class.
    const listed = [{ StorageClass: BACKEND ? "STANDARD" : StorageClass }];
    expect((await s3.listObjectsV2({ Bucket, Prefix: Key })).Contents).toMatchObject(listed);
    expect((await s3.listObjectVersions({ Bucket, Prefix: Key })).Versions).toMatchObject(listed);
  },
);

test("an upload has its label from the start", async () => {
  const upload = { Bucket, Key: "parts", StorageClass: "STANDARD_IA" } as const;
  const { UploadId } = await s3.createMultipartUpload(upload);
  const { ETag } = await s3.uploadPart({ ...upload, UploadId, PartNumber: 1, Body: "text" });
  expect((await s3.listParts({ ...upload, UploadId })).StorageClass).toBe("STANDARD_IA");
  expect((await s3.listMultipartUploads({ Bucket })).Uploads).toMatchObject([{ StorageClass: "STANDARD_IA" }]);
  await s3.completeMultipartUpload({ ...upload, UploadId, MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] } });
  expect(await classOf("parts")).toBe("STANDARD_IA");
});

test("a copy has the class that it names, and may name one to go onto itself", async () => {
  const itself = { Bucket, Key: "a", CopySource: `${Bucket}/a` };
  await s3.putObject({ Bucket, Key: "a", Body: "text", Metadata: { kept: "1" } });
  expect(await outcome(s3.copyObject(itself))).toBe("400 InvalidRequest");
  expect(await outcome(s3.copyObject({ ...itself, StorageClass: "STANDARD" }))).toBe("200");
  await s3.copyObject({ ...itself, StorageClass: "GLACIER_IR" });
  expect(await s3.headObject(itself)).toMatchObject({ StorageClass: "GLACIER_IR", Metadata: { kept: "1" } });
  await s3.copyObject({ ...itself, Key: "b" });
  expect(await classOf("b")).toBeUndefined();
});

test.each(["GLACIER", "DEEP_ARCHIVE", "EXPRESS_ONEZONE"] as const)("%s is refused", async (StorageClass) => {
  expect(await outcome(s3.putObject({ Bucket, Key: "cold", Body: "x", StorageClass }))).toBe("501 NotImplemented");
  expect(await outcome(s3.createMultipartUpload({ Bucket, Key: "cold", StorageClass }))).toBe("501 NotImplemented");
});
