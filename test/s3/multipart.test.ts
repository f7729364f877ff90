import { createHash, randomBytes } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { traits } from "../support/backend.js";
import {
  download,
  etagOf,
  keysOf,
  MIB,
  md5,
  newBucket,
  outcome,
  prefixesOf,
  readText,
  uploadParts,
  useServer,
} from "../support/s3.js";

const PARTS = [randomBytes(5 * MIB), randomBytes(1000)];
const WHOLE = Buffer.concat(PARTS);
const digestOfDigests = (algorithm, encoding) =>
  createHash(algorithm)
    .update(Buffer.concat(PARTS.map((part) => createHash(algorithm).update(part).digest())))
    .digest(encoding);

let s3: S3, Bucket: string;
useServer((session) => ({ s3, Bucket } = session));

test("parts become one object, read whole, by range and by part number", async () => {
  const object = { Bucket, Key: "joined" };
  const described = { ContentType: "video/mp4", Metadata: { take: "1" } };
  const completion = await uploadParts(s3, { ...object, ...described }, PARTS);
  expect(completion.MultipartUpload.Parts.map((part) => part.ETag)).toEqual(PARTS.map(etagOf));
  expect(await outcome(s3.headObject(object))).toBe("404");

  const ETag = `"${digestOfDigests("md5", "hex")}-2"`;
  expect(await s3.completeMultipartUpload(completion)).toMatchObject({ ...object, ETag });
  const whole = await download(s3, object);
  expect(md5(whole.bytes)).toBe(md5(WHOLE));
  expect(await s3.headObject(object)).toMatchObject({ ...described, ETag, ContentLength: WHOLE.length });

  const seam = await download(s3, { ...object, Range: `bytes=${5 * MIB - 3}-${5 * MIB + 2}` });
  expect(seam.bytes).toEqual(WHOLE.subarray(5 * MIB - 3, 5 * MIB + 3));
  const second = await download(s3, { ...object, PartNumber: 2 });
  expect(second).toMatchObject({ status: 206, PartsCount: 2, ETag, bytes: PARTS[1] });
  expect(second.ContentRange).toBe(`bytes ${5 * MIB}-${WHOLE.length - 1}/${WHOLE.length}`);
  expect(await s3.headObject({ ...object, PartNumber: 1 })).toMatchObject({ ContentLength: 5 * MIB, PartsCount: 2 });
  expect(await outcome(s3.getObject({ ...object, PartNumber: 3 }))).toBe("416 InvalidPartNumber");
  expect(await outcome(s3.getObject({ ...object, PartNumber: 1, Range: "bytes=0-1" }))).toBe("400 InvalidRequest");
  expect(await outcome(s3.listParts(completion))).toBe("404 NoSuchUpload");

  await s3.copyObject({ Bucket, Key: "joined-copy", CopySource: `${Bucket}/joined` });
  await s3.deleteObject(object);
  expect(md5((await download(s3, { Bucket, Key: "joined-copy" })).bytes)).toBe(md5(WHOLE));
});

test("a plain object is its own part 1", async () => {
  await s3.putObject({ Bucket, Key: "plain", Body: "body" });
  expect((await download(s3, { Bucket, Key: "plain", PartNumber: 1 })).bytes.toString()).toBe("body");
  expect(await outcome(s3.getObject({ Bucket, Key: "plain", PartNumber: 2 }))).toBe("416 InvalidPartNumber");
});

test("a part can be sent again, and numbers may have gaps", async () => {
  const upload = await uploadParts(s3, { Bucket, Key: "gaps" }, []);
  await s3.uploadPart({ ...upload, PartNumber: 10_000, Body: "first try" });
  const { ETag } = await s3.uploadPart({ ...upload, PartNumber: 10_000, Body: "second try" });
  await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts: [{ PartNumber: 10_000, ETag }] } });
  expect(await readText(s3, Bucket, "gaps")).toBe("second try");
});

test("parts left out are dropped, or the backend's inability is stated", async () => {
  const upload = await uploadParts(s3, { Bucket, Key: "some" }, ["left out", "chosen"]);
  const Parts = upload.MultipartUpload.Parts.slice(1);
  const result = await outcome(s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } }));
  expect(result).toBe(traits.leavesOutParts ? "200" : "501 NotImplemented");
  if (traits.leavesOutParts) expect(await readText(s3, Bucket, "some")).toBe("chosen");
  else expect((await s3.listParts(upload)).Parts).toHaveLength(2);
});

test("a refused completion keeps the upload", async () => {
  const upload = await uploadParts(s3, { Bucket, Key: "refused" }, [PARTS[0], "two", "three"]);
  const [one, two, three] = upload.MultipartUpload.Parts;
  const complete = (...Parts) => outcome(s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } }));
  expect(await complete()).toBe("400 MalformedXML");
  expect(await complete(two, one)).toBe("400 InvalidPartOrder");
  expect(await complete(one, one)).toBe("400 InvalidPartOrder");
  expect(await complete(one, { ...two, ETag: three.ETag })).toBe("400 InvalidPart");
  expect(await complete(one, { ...two, PartNumber: 4 })).toBe("400 InvalidPart");
  expect(await complete(one, two, three)).toBe("400 EntityTooSmall");
  expect(await outcome(s3.headObject({ Bucket, Key: "refused" }))).toBe("404");
  const { ETag } = await s3.uploadPart({ ...upload, PartNumber: 2, Body: PARTS[0] });
  expect(await complete(one, { PartNumber: 2, ETag }, three)).toBe("200");
});

test.each([0, 10_001])("part number %i is refused", async (PartNumber) => {
  const upload = await uploadParts(s3, { Bucket, Key: "numbers" }, []);
  expect(await outcome(s3.uploadPart({ ...upload, PartNumber, Body: "x" }))).toBe("400 InvalidArgument");
});

test("an upload belongs to its key, and is gone once aborted", async () => {
  await s3.putObject({ Bucket, Key: "aborted", Body: "old" });
  const upload = await uploadParts(s3, { Bucket, Key: "aborted" }, ["new"]);
  const part = { ...upload, PartNumber: 1, Body: "x" };
  expect(await outcome(s3.uploadPart({ ...part, Key: "elsewhere" }))).toBe("404 NoSuchUpload");
  expect(await outcome(s3.abortMultipartUpload(upload))).toBe("204");
  for (const operation of ["uploadPart", "listParts", "completeMultipartUpload", "abortMultipartUpload"]) {
    expect(await outcome(s3[operation](part)), operation).toBe("404 NoSuchUpload");
  }
  expect(await readText(s3, Bucket, "aborted")).toBe("old");
});

test("parts are listed in pages", async () => {
  const upload = await uploadParts(s3, { Bucket, Key: "listed" }, ["a", "bb", "ccc"]);
  const first = await s3.listParts({ ...upload, MaxParts: 2 });
  expect(first).toMatchObject({ IsTruncated: true, NextPartNumberMarker: "2" });
  expect(first.Parts).toMatchObject([
    { PartNumber: 1, Size: 1, ETag: etagOf("a") },
    { PartNumber: 2, Size: 2, ETag: etagOf("bb") },
  ]);
  const second = await s3.listParts({ ...upload, PartNumberMarker: "2" });
  expect(second).toMatchObject({ IsTruncated: false, Parts: [{ PartNumber: 3, Size: 3 }] });
});

test("uploads are listed by prefix and in pages, and are no objects", async () => {
  const Bucket = await newBucket(s3);
  const keys = ["a", "a", "dir/x", "dir/y", "z"];
  const ids = [];
  for (const Key of keys) ids.push((await s3.createMultipartUpload({ Bucket, Key })).UploadId);
  const seen = [];
  let page = { IsTruncated: true } as any;
  while (page.IsTruncated && seen.length <= keys.length) {
    const markers = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
    page = await s3.listMultipartUploads({ Bucket, MaxUploads: 1, ...markers });
    seen.push(...page.Uploads);
  }
  expect(seen.map((upload) => upload.Key)).toEqual(keys);
  expect(seen.map((upload) => upload.UploadId).sort()).toEqual(ids.sort());
  const folded = await s3.listMultipartUploads({ Bucket, Delimiter: "/" });
  expect([folded.Uploads.map((upload) => upload.Key), prefixesOf(folded)]).toEqual([["a", "a", "z"], ["dir/"]]);
  expect((await s3.listMultipartUploads({ Bucket, Prefix: "dir/" })).Uploads).toHaveLength(2);
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual([]);
});

test("parts are copied from a whole object or a range of one", async () => {
  await s3.putObject({ Bucket, Key: "source", Body: WHOLE });
  const upload = await uploadParts(s3, { Bucket, Key: "spliced" }, []);
  const copy = (request) => s3.uploadPartCopy({ ...upload, PartNumber: 1, CopySource: `${Bucket}/source`, ...request });
  const copies = [await copy({}), await copy({ PartNumber: 2, CopySourceRange: "bytes=10-19" })];
  const Parts = copies.map((reply, index) => ({ PartNumber: index + 1, ETag: reply.CopyPartResult.ETag }));
  expect(Parts.map((part) => part.ETag)).toEqual([etagOf(WHOLE), etagOf(WHOLE.subarray(10, 20))]);

  expect(await outcome(copy({ CopySourceRange: "bytes=10" }))).toBe("400 InvalidArgument");
  expect(await outcome(copy({ CopySourceRange: `bytes=0-${WHOLE.length}` }))).toMatch(/^4(00|16) Invalid/);
  expect(await outcome(copy({ CopySourceIfMatch: etagOf("other") }))).toBe("412 PreconditionFailed");
  expect(await outcome(copy({ CopySource: `${Bucket}/absent` }))).toBe("404 NoSuchKey");

  await s3.deleteObject({ Bucket, Key: "source" });
  await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
  const { bytes } = await download(s3, { Bucket, Key: "spliced" });
  expect(md5(bytes)).toBe(md5(Buffer.concat([WHOLE, WHOLE.subarray(10, 20)])));
});

test.each(["CRC64NVME", "CRC32", "CRC32C"])("the full-object %s equals a single PUT's", async (ChecksumAlgorithm) => {
  const field = `Checksum${ChecksumAlgorithm}`;
  const single = await s3.putObject({ Bucket, Key: "single", Body: WHOLE, ChecksumAlgorithm });
  const expected = { [field]: single[field], ChecksumType: "FULL_OBJECT" };
  expect(single[field]).toMatch(/=$/);

  const object = { Bucket, Key: ChecksumAlgorithm };
  const ChecksumType = ChecksumAlgorithm === "CRC64NVME" ? undefined : "FULL_OBJECT";
  const upload = await uploadParts(s3, { ...object, ChecksumAlgorithm, ChecksumType }, PARTS);
  const wrong = { ...expected, [field]: upload.MultipartUpload.Parts[0][field] };
  expect(await outcome(s3.completeMultipartUpload({ ...upload, ...wrong }))).toBe("400 BadDigest");
  expect(await s3.completeMultipartUpload({ ...upload, ...expected })).toMatchObject(expected);
  expect(await s3.headObject({ ...object, ChecksumMode: "ENABLED" })).toMatchObject(expected);
});

test.each(["SHA1", "SHA256"])("the composite %s is the digest of the parts' digests", async (ChecksumAlgorithm) => {
  const field = `Checksum${ChecksumAlgorithm}`;
  const object = { Bucket, Key: ChecksumAlgorithm };
  const upload = await uploadParts(s3, { ...object, ChecksumAlgorithm }, PARTS);
  const [one, two] = upload.MultipartUpload.Parts;
  expect((await s3.listParts(upload)).Parts).toMatchObject([one, two]);
  const swapped = { ...upload, MultipartUpload: { Parts: [one, { ...two, [field]: one[field] }] } };
  expect(await outcome(s3.completeMultipartUpload(swapped))).toBe("400 InvalidPart");

  const expected = { [field]: `${digestOfDigests(ChecksumAlgorithm, "base64")}-2`, ChecksumType: "COMPOSITE" };
  expect(await s3.completeMultipartUpload(upload)).toMatchObject(expected);
  expect(await s3.headObject({ ...object, ChecksumMode: "ENABLED" })).toMatchObject(expected);
  expect(md5((await download(s3, { ...object, ChecksumMode: "ENABLED" })).bytes)).toBe(md5(WHOLE));
});
