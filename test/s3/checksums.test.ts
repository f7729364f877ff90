import { createHash } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { describe, expect, test } from "vitest";
import { download, md5, outcome, uploadParts, useServer } from "../support/s3.js";

const SMALL = Buffer.from("123456789");
const LARGE = Buffer.from("cistern ".repeat(700_000));
const hashed = (name) => [SMALL, LARGE].map((bytes) => createHash(name).update(bytes).digest("hex"));

/** Of the two bodies. The XXHASH values are the reference implementation's. */
const DIGESTS = {
  MD5: hashed("md5"),
  SHA512: hashed("sha512"),
  XXHASH64: ["8cb841db40e6ae83", "5bb6457f88e9faa1"],
  XXHASH3: ["72dcb18b67a17dff", "74aacb88aada3bff"],
  XXHASH128: ["33119477ede5dcd5e9716427681d5860", "a1049fc5df2b3daa74aacb88aada3bff"],
};

let s3: S3, Bucket: string;
useServer((session) => ({ s3, Bucket } = session));

const head = (Key) => s3.headObject({ Bucket, Key, ChecksumMode: "ENABLED" });

describe.each(Object.entries(DIGESTS))("%s", (algorithm: any, digests) => {
  const field = `Checksum${algorithm}`;
  const [small, large] = digests.map((hex) => Buffer.from(hex, "hex").toString("base64"));
  const Key = algorithm;

  test("is verified, kept and returned", async () => {
    for (const [Body, right, wrong] of [
      [SMALL, small, large],
      [LARGE, large, small],
    ]) {
      expect((await s3.putObject({ Bucket, Key, Body, [field]: right }))[field]).toBe(right);
      expect(await outcome(s3.putObject({ Bucket, Key, Body, [field]: wrong }))).toBe("400 BadDigest");
      expect(await head(Key)).toMatchObject({ [field]: right, ChecksumType: "FULL_OBJECT" });
    }
  });

  test("is made for a copy that asks for it", async () => {
    await s3.putObject({ Bucket, Key, Body: LARGE });
    const copy = await s3.copyObject({ Bucket, Key, CopySource: `${Bucket}/${Key}`, ChecksumAlgorithm: algorithm });
    expect(copy.CopyObjectResult![field]).toBe(large);
  });

  test("of parts is that of their checksums", async () => {
    const begun = { Bucket, Key, ChecksumAlgorithm: algorithm };
    expect(await outcome(s3.createMultipartUpload({ ...begun, ChecksumType: "FULL_OBJECT" }))).toBe(
      "400 InvalidRequest",
    );
    const { UploadId } = await s3.createMultipartUpload(begun);
    const Parts: any[] = [];
    for (const [Body, value] of [
      [LARGE, large],
      [SMALL, small],
    ]) {
      const part = { PartNumber: Parts.length + 1, [field]: value };
      Parts.push({ ...part, ETag: (await s3.uploadPart({ Bucket, Key, UploadId, Body, ...part })).ETag });
    }
    await s3.completeMultipartUpload({ Bucket, Key, UploadId, MultipartUpload: { Parts } });
    await s3.putObject({ Bucket, Key: "sums", Body: Buffer.from(digests[1] + digests[0], "hex") });
    const sums = await s3.copyObject({ ...begun, Key: "sums", CopySource: `${Bucket}/sums` });
    expect(await head(Key)).toMatchObject({ [field]: `${sums.CopyObjectResult![field]}-2`, ChecksumType: "COMPOSITE" });
  });
});

test.each(["SHA256", "SHA1", "CRC32", "CRC32C"] as const)(
  "the copy of parts with a %s has that of its bytes",
  async (ChecksumAlgorithm) => {
    const field = `Checksum${ChecksumAlgorithm}`;
    const Body = Buffer.concat([LARGE, SMALL]);
    const whole = await s3.putObject({ Bucket, Key: "whole", Body, ChecksumAlgorithm });
    await s3.completeMultipartUpload(
      await uploadParts(s3, { Bucket, Key: "parts", ChecksumAlgorithm }, [LARGE, SMALL]),
    );
    const expected = { [field]: whole[field], ChecksumType: "FULL_OBJECT" };
    for (const asked of [{}, { ChecksumAlgorithm }]) {
      const copy = await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/parts`, ...asked });
      expect(copy.CopyObjectResult).toMatchObject(expected);
      const read = await download(s3, { Bucket, Key: "copy", ChecksumMode: "ENABLED" });
      expect([read[field], read.ChecksumType, md5(read.bytes)]).toEqual([whole[field], "FULL_OBJECT", md5(Body)]);
    }
    expect((await head("parts")).ChecksumType).toBe("COMPOSITE");
  },
);
