import { randomBytes } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { bucketWith, download, etagOf, keysOf, MIB, md5, outcome, readText, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

const STORED = {
  CacheControl: "max-age=60",
  ContentDisposition: 'attachment; filename="a b.txt"',
  ContentEncoding: "gzip",
  ContentLanguage: "de",
  ContentType: "text/x-test; charset=latin1",
  Metadata: { colour: "dark  blue", number: "007" },
};
const EXPIRES = "Tue, 01 Jan 2030 00:00:00 GMT";

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session));

test.each([0, 1, 4096, 65_536, 65_537, MIB, 3 * MIB + 1])("%i bytes come back the same", async (size) => {
  const Body = randomBytes(size);
  const object = { Bucket, Key: `size-${size}` };
  expect((await s3.putObject({ ...object, Body })).ETag).toBe(etagOf(Body));
  const described = { ContentLength: size, ETag: etagOf(Body), AcceptRanges: "bytes" };
  const reply = await download(s3, object);
  expect(md5(reply.bytes)).toBe(md5(Body));
  expect(reply).toMatchObject(described);
  expect(await s3.headObject(object)).toMatchObject(described);
});

test("headers and metadata are stored, and replaced with the object", async () => {
  const object = { Bucket, Key: "headers" };
  await s3.putObject({ ...object, ...STORED, Expires: new Date(EXPIRES), Body: "one" });
  expect(await s3.headObject(object)).toMatchObject({ ...STORED, ExpiresString: EXPIRES });
  expect(await download(s3, object)).toMatchObject({ ...STORED, ExpiresString: EXPIRES });
  await s3.putObject({ ...object, Body: "two", Metadata: { fresh: "yes" } });
  const replaced = await download(s3, object);
  expect([replaced.bytes.toString(), replaced.Metadata]).toEqual(["two", { fresh: "yes" }]);
  expect(replaced.CacheControl).toBeUndefined();
});

test("metadata names come back in lower case", async () => {
  await s3curl(url, `PUT /${Bucket}/case`, { headers: { "x-amz-meta-Sha256": "AbC" }, body: "x" });
  const reply = await s3curl(url, `HEAD /${Bucket}/case`);
  expect(reply.headerNames).toContain("x-amz-meta-sha256");
  expect(reply.headers["x-amz-meta-sha256"]).toBe("AbC");
});

test("response-* parameters change one reply and not the object", async () => {
  const object = { Bucket, Key: "overridden" };
  await s3.putObject({ ...object, ...STORED, Body: "x" });
  const wanted = {
    CacheControl: "no-store",
    ContentDisposition: 'inline; filename="c+d.txt"',
    ContentEncoding: "identity",
    ContentLanguage: "fr",
    ContentType: "image/png",
  };
  const overrides = Object.fromEntries(Object.entries(wanted).map(([name, value]) => [`Response${name}`, value]));
  const reply = await download(s3, { ...object, ...overrides, ResponseExpires: new Date(EXPIRES) });
  expect(reply).toMatchObject({ ...wanted, ExpiresString: EXPIRES });
  expect(await s3.headObject(object)).toMatchObject(STORED);
  const split = s3.getObject({ ...object, ResponseContentType: "text/plain\r\nx-injected: yes" });
  expect(await outcome(split)).toBe("400 InvalidArgument");
});

test("a deleted key is missing, and deleting it again succeeds", async () => {
  const object = { Bucket, Key: "deleted" };
  await s3.putObject({ ...object, Body: "x" });
  expect(await outcome(s3.deleteObject(object))).toBe("204");
  expect(await outcome(s3.getObject(object))).toBe("404 NoSuchKey");
  expect(await outcome(s3.headObject(object))).toBe("404");
  expect(await outcome(s3.deleteObject(object))).toBe("204");
});

test("DeleteObjects reports absent keys as deleted, and nothing when quiet", async () => {
  const Bucket = await bucketWith(s3, ["a", "b", "c"]);
  const loud = await s3.deleteObjects({ Bucket, Delete: { Objects: [{ Key: "a" }, { Key: "absent" }] } });
  expect(loud.Deleted.map((entry) => entry.Key).sort()).toEqual(["a", "absent"]);
  const quiet = await s3.deleteObjects({ Bucket, Delete: { Objects: [{ Key: "b" }], Quiet: true } });
  expect([quiet.Deleted, quiet.Errors]).toEqual([undefined, undefined]);
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["c"]);
});

test("a running download keeps its bytes when the object is replaced", async () => {
  const object = { Bucket, Key: "replaced" };
  const Body = randomBytes(24 * MIB);
  await s3.putObject({ ...object, Body });
  const running = await s3.getObject(object);
  await s3.putObject({ ...object, Body: "new" });
  expect(await readText(s3, Bucket, "replaced")).toBe("new");
  expect(md5(await running.Body.transformToByteArray())).toBe(md5(Body));
});

describe.each([100, 2 * MIB])("ranges of %i bytes", (size) => {
  const Body = randomBytes(size);
  const Key = `ranges-${size}`;
  const last = size - 1;
  beforeAll(() => s3.putObject({ Bucket, Key, Body }));

  test.each([
    ["0-0", 0, 0],
    ["10-15", 10, 15],
    ["7-", 7, last],
    ["-5", size - 5, last],
    [`-${size + 1}`, 0, last],
    [`${last}-${size + 50}`, last, last],
  ])("bytes=%s", async (range, start, end) => {
    const reply = await download(s3, { Bucket, Key, Range: `bytes=${range}` });
    expect([reply.status, reply.ContentRange]).toEqual([206, `bytes ${start}-${end}/${size}`]);
    expect(md5(reply.bytes)).toBe(md5(Body.subarray(start, end + 1)));
    expect((await s3.headObject({ Bucket, Key, Range: `bytes=${range}` })).ContentLength).toBe(end - start + 1);
  });

  test.each([`${size}-`, `${size}-${size + 9}`, "-0"])("bytes=%s is unsatisfiable", async (range) => {
    expect(await outcome(s3.getObject({ Bucket, Key, Range: `bytes=${range}` }))).toBe("416 InvalidRange");
  });

  test.each(["bytes=5-2", "bytes=0-1,4-5", "lines=1-2"])("%s gives the whole object", async (Range) => {
    const reply = await download(s3, { Bucket, Key, Range });
    expect([reply.status, reply.bytes.length]).toEqual([200, size]);
  });
});

test("an empty object satisfies no range", async () => {
  await s3.putObject({ Bucket, Key: "empty", Body: Buffer.alloc(0) });
  expect(await outcome(s3.getObject({ Bucket, Key: "empty", Range: "bytes=0-" }))).toBe("416 InvalidRange");
});
