import type { S3 } from "@aws-sdk/client-s3";
import { expect, test, vi } from "vitest";
import { traits } from "../support/backend.js";
import { bucketWith, keysOf, newBucket, outcome, useServer } from "../support/s3.js";
import { putVersions, versionedBucket } from "../support/versions.js";

const DAY_MS = 86_400_000;
const PAST = new Date("2020-01-01");
const Tag = { Key: "kind", Value: "a b" };
const rule = (more = {}) => ({ ID: "rule", Status: "Enabled", Filter: {}, Expiration: { Days: 1 }, ...more });
const many = (count) =>
  Array.from({ length: count }, (_, n) => rule({ ID: `${n}`, Status: "Disabled", Filter: { Prefix: `${n}/` } }));

let s3: S3, Bucket: string;
useServer((session) => ({ s3, Bucket } = session));

const configure = (Bucket, Rules) => s3.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: { Rules } });
const rulesOf = async (Bucket) => (await s3.getBucketLifecycleConfiguration({ Bucket })).Rules;

test("rules come back as they were sent, until they are deleted", async () => {
  const And = {
    Prefix: " é/",
    Tags: [Tag, { Key: "007", Value: "" }],
    ...(traits.lifecycleSizes && { ObjectSizeGreaterThan: 0, ObjectSizeLessThan: 9 }),
  };
  const rules = [
    rule({ ID: "<&>", Status: "Disabled", Filter: { And }, Expiration: { Date: PAST } }),
    rule({
      ID: "tag",
      Filter: { Tag },
      NoncurrentVersionExpiration: {
        NoncurrentDays: 2,
        ...(traits.lifecycleKeepsNewerVersions && { NewerNoncurrentVersions: 3 }),
      },
    }),
    rule({ ID: "markers", Filter: { Prefix: "" }, Expiration: { ExpiredObjectDeleteMarker: true } }),
    rule({ ID: "uploads", Expiration: undefined, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 7 } }),
  ];
  for (const sent of [rules, [rule({ Filter: undefined, Prefix: "old/" })], many(1000)]) {
    await configure(Bucket, sent);
    expect(await rulesOf(Bucket)).toEqual(sent);
  }
  await configure(Bucket, [rule({ ID: undefined })]);
  expect(await rulesOf(Bucket)).toEqual([rule({ ID: expect.stringMatching(/./) })]);
  expect(await outcome(s3.deleteBucketLifecycle({ Bucket }))).toBe("204");
  expect(await outcome(s3.getBucketLifecycleConfiguration({ Bucket }))).toBe("404 NoSuchLifecycleConfiguration");
});

test.each([
  ["size", { Filter: { ObjectSizeGreaterThan: 9 } }, traits.lifecycleSizes],
  [
    "the number of versions",
    { NoncurrentVersionExpiration: { NoncurrentDays: 2, NewerNoncurrentVersions: 3 } },
    traits.lifecycleKeepsNewerVersions,
  ],
])("a limit on %s is kept or refused, never dropped", async (_, limit, isKept) => {
  await configure(Bucket, [rule({ ID: "old" })]);
  expect(await outcome(configure(Bucket, [rule(limit)]))).toBe(isKept ? "200" : "501 NotImplemented");
  expect(await rulesOf(Bucket)).toEqual([rule(isKept ? limit : { ID: "old" })]);
});

test.each([
  ["no rules", [], "400 MalformedXML"],
  ["1001 rules", many(1001), "400 MalformedXML"],
  ["megabytes", [rule({ ID: "x".repeat(1_100_000) })], "400 MaxMessageLengthExceeded"],
  ["one ID twice", [rule(), rule()], "400 InvalidArgument"],
  ["a long ID", [rule({ ID: "x".repeat(256) })], "400 InvalidArgument"],
  ["a bad status", [rule({ Status: "enabled" })], "400 MalformedXML"],
  ["both a filter and a prefix", [rule({ Prefix: "a" })], "400 MalformedXML"],
  ["two conditions without And", [rule({ Filter: { Prefix: "a", Tag } })], "400 MalformedXML"],
  ["one tag twice", [rule({ Filter: { And: { Tags: [Tag, Tag] } } })], "400 InvalidRequest"],
  [
    "no possible size",
    [rule({ Filter: { And: { ObjectSizeGreaterThan: 5, ObjectSizeLessThan: 5 } } })],
    "400 InvalidRequest",
  ],
  ["no action", [rule({ Expiration: undefined })], "400 InvalidRequest"],
  ["zero days", [rule({ Expiration: { Days: 0 } })], "400 InvalidArgument"],
  ["days and a date", [rule({ Expiration: { Days: 1, Date: PAST } })], "400 MalformedXML"],
  ["a date at noon", [rule({ Expiration: { Date: new Date("2020-01-01T12:00Z") } })], "400 InvalidArgument"],
  [
    "uploads by tag",
    [rule({ Filter: { Tag }, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 } })],
    "400 InvalidRequest",
  ],
  ["a transition", [rule({ Transitions: [{ Days: 30, StorageClass: "GLACIER" }] })], "501 NotImplemented"],
])("a configuration with %s leaves the old one", async (_, rules, expected) => {
  await configure(Bucket, [rule({ ID: "old" })]);
  expect(await outcome(configure(Bucket, rules))).toBe(expected);
  expect(await rulesOf(Bucket)).toEqual([rule({ ID: "old" })]);
});

test("x-amz-expiration names the earliest rule that selects the object", async () => {
  const Bucket = await newBucket(s3);
  await configure(Bucket, [
    rule({ ID: "late", Filter: { Prefix: "logs/" }, Expiration: { Days: 9 } }),
    rule({ ID: 'é "soon"', Filter: { Tag } }),
    rule({ ID: "never", Expiration: { Days: 2 ** 31 - 1 } }),
  ]);
  const object = { Bucket, Key: "logs/a" };
  const written = await s3.putObject({ ...object, Body: "x", Tagging: "kind=a%20b" });
  const { Expiration, LastModified } = await s3.headObject(object);
  const due = new Date((Math.floor(Number(LastModified) / DAY_MS) + 2) * DAY_MS);
  expect(Expiration).toBe(`expiry-date="${due.toUTCString()}", rule-id="%C3%A9%20%22soon%22"`);
  expect(written.Expiration).toBe(Expiration);
  expect((await s3.putObject({ ...object, Body: "x" })).Expiration).toContain('rule-id="late"');
  expect((await s3.putObject({ Bucket, Key: "other", Body: "x" })).Expiration).toBeUndefined();
});

test("an old version has no x-amz-expiration", async () => {
  const Bucket = await versionedBucket(s3);
  await configure(Bucket, [rule()]);
  const [old] = await putVersions(s3, Bucket, "key", ["1", "2"]);
  expect((await s3.headObject(old)).Expiration).toBeUndefined();
});

test("a running server acts on a new rule, and on a changed one", async () => {
  const Bucket = await bucketWith(s3, ["a/1", "b/1", "c/1"]);
  for (const [Prefix, left] of [
    ["a/", ["b/1", "c/1"]],
    ["b/", ["c/1"]],
  ]) {
    await configure(Bucket, [rule({ Filter: { Prefix }, Expiration: { Date: PAST } })]);
    const check = async () => expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(left);
    await vi.waitFor(check, { timeout: traits.lifecycleDelayMs, interval: 100 });
  }
});
