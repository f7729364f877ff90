import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { bucketWith, etagOf, keysOf, outcome, prefixesOf, readText, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

const TREE = ["a.txt", "a/1", "a/2", "a/b/3", "a0", "b/1", "c", "d/1", "d/2"];

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url } = session));
beforeAll(async () => {
  Bucket = await bucketWith(s3, TREE);
});

describe.each([
  {
    list: "listObjects",
    after: "Marker",
    next: (page) => ({ Marker: page.NextMarker ?? keysOf(page).at(-1) }),
  },
  {
    list: "listObjectsV2",
    after: "StartAfter",
    next: (page) => ({ ContinuationToken: page.NextContinuationToken }),
  },
])("$list", ({ list, after, next }) => {
  test("gives each key with its size, quoted ETag and date", async () => {
    const page = await s3[list]({ Bucket });
    expect(page).toMatchObject({ Name: Bucket, IsTruncated: false, MaxKeys: 1000 });
    expect(page.Contents).toMatchObject(
      TREE.map((Key) => ({ Key, Size: Key.length, ETag: etagOf(Key), StorageClass: "STANDARD" })),
    );
    const head = await s3.headObject({ Bucket, Key: TREE[0] });
    expect(Math.abs(page.Contents[0].LastModified - head.LastModified)).toBeLessThan(1000);
  });

  test.each([
    [{ Prefix: "a/" }, ["a/1", "a/2", "a/b/3"], []],
    [{ Delimiter: "/" }, ["a.txt", "a0", "c"], ["a/", "b/", "d/"]],
    [{ Prefix: "a", Delimiter: "/" }, ["a.txt", "a0"], ["a/"]],
    [{ Prefix: "a/", Delimiter: "/" }, ["a/1", "a/2"], ["a/b/"]],
    [{ Prefix: "a", Delimiter: "/b/" }, ["a.txt", "a/1", "a/2", "a0"], ["a/b/"]],
    [{ Prefix: "%" }, [], []],
    [{ Prefix: "A" }, [], []],
    [{ [after]: "c" }, ["d/1", "d/2"], []],
    [{ [after]: "bz", Delimiter: "/" }, ["c"], ["d/"]],
    [{ [after]: "z" }, [], []],
    [{ MaxKeys: 0 }, [], []],
  ])("selects by %j", async (query, keys, prefixes) => {
    const page = await s3[list]({ Bucket, ...query });
    expect([keysOf(page), prefixesOf(page), page.IsTruncated]).toEqual([keys, prefixes, false]);
  });

  test.each([1, 2, 3, 6])("pages of %i hold every entry once", async (MaxKeys) => {
    for (const [Delimiter, expected] of [
      [undefined, TREE],
      ["/", ["a.txt", "a/", "a0", "b/", "c", "d/"]],
    ]) {
      const pages = [await s3[list]({ Bucket, Delimiter, MaxKeys })];
      while (pages.at(-1).IsTruncated && pages.length <= TREE.length) {
        pages.push(await s3[list]({ Bucket, Delimiter, MaxKeys, ...next(pages.at(-1)) }));
      }
      expect(pages.flatMap((page) => [...keysOf(page), ...prefixesOf(page)].sort())).toEqual(expected);
      expect(pages).toHaveLength(Math.ceil(expected.length / MaxKeys));
    }
  });

  test("orders keys by their UTF-8 bytes", async () => {
    const keys = ["Z", "z", "é", "\uff5e", "\u{1f600}"];
    const Bucket = await bucketWith(s3, keys);
    expect(keysOf(await s3[list]({ Bucket }))).toEqual(keys);
    expect(keysOf(await s3[list]({ Bucket, [after]: "\uff5e" }))).toEqual(["\u{1f600}"]);
  });

  test("encodes names once for encoding-type=url, and keeps the slash", async () => {
    const Bucket = await bucketWith(s3, ["d e/a b+c%20", "d e/f+g/h"]);
    const page = await s3[list]({ Bucket, EncodingType: "url", Prefix: "d e/", Delimiter: "/" });
    expect(page).toMatchObject({ EncodingType: "url", Delimiter: "/" });
    // A space may be spelled either way.
    const names = [...keysOf(page), ...prefixesOf(page)].map((name) => name.replaceAll("+", "%20"));
    expect(names).toEqual(["d%20e/a%20b%2Bc%2520", "d%20e/f%2Bg/"]);
  });
});

test("version 2 counts keys and prefixes, and names the owner on request", async () => {
  const plain = await s3.listObjectsV2({ Bucket, Delimiter: "/" });
  expect(plain.KeyCount).toBe(6);
  expect(plain.Contents[0].Owner).toBeUndefined();
  expect((await s3.listObjectsV2({ Bucket, FetchOwner: true })).Contents[0].Owner.ID).toBe("root");
});

test("a continuation token outranks start-after", async () => {
  const { NextContinuationToken } = await s3.listObjectsV2({ Bucket, StartAfter: "a0", MaxKeys: 2 });
  const page = await s3.listObjectsV2({ Bucket, StartAfter: "a0", ContinuationToken: NextContinuationToken });
  expect(keysOf(page)).toEqual(["d/1", "d/2"]);
  expect(page.ContinuationToken).toBe(NextContinuationToken);
});

test.each(["max-keys=-1", "max-keys=many", "encoding-type=base64"])("%s is refused", async (query) => {
  expect((await s3curl(url, `GET /${Bucket}?${query}`)).outcome).toBe("400 InvalidArgument");
});

test("keys that a file system or an XML parser would merge stay distinct", async () => {
  const keys = ["a", "a/", "a/b", "a//b", "/a", "../x", "./a", "A", " a ", "007", "true", "1e3", "k".repeat(1024)];
  keys.push("<&>\"'", "&amp;", "%41", "a+b", "a b", "a\\b", "a?b#c", "tab\there", "cr\rlf\n", "\u00e9", "e\u0301");
  const Bucket = await bucketWith(s3, keys);
  const sorted = keys.toSorted((left, right) => Buffer.compare(Buffer.from(left), Buffer.from(right)));
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(sorted);
  for (const Key of keys) expect(await readText(s3, Bucket, Key)).toBe(Key);
  const { Deleted, Errors } = await s3.deleteObjects({ Bucket, Delete: { Objects: keys.map((Key) => ({ Key })) } });
  expect(Errors).toBeUndefined();
  expect(Deleted.map((entry) => entry.Key).sort()).toEqual(keys.toSorted());
  expect(await outcome(s3.deleteBucket({ Bucket }))).toBe("204");
});

test("a page and a batch of deletes each hold at most 1000 keys", async () => {
  const keys = Array.from({ length: 1001 }, (_, index) => String(index).padStart(4, "0"));
  const Bucket = await bucketWith(s3, keys);
  const page = await s3.listObjectsV2({ Bucket, MaxKeys: 5000 });
  expect([keysOf(page), page.IsTruncated]).toEqual([keys.slice(0, 1000), true]);
  const Objects = keys.map((Key) => ({ Key }));
  expect(await outcome(s3.deleteObjects({ Bucket, Delete: { Objects } }))).toBe("400 MalformedXML");
  expect((await s3.deleteObjects({ Bucket, Delete: { Objects: Objects.slice(1) } })).Deleted).toHaveLength(1000);
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["0000"]);
});
