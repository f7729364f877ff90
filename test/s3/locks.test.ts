import type { S3 } from "@aws-sdk/client-s3";
import { describe, expect, test, vi } from "vitest";
import { traits } from "../support/backend.js";
import { type CloudFiles, useCloudFiles } from "../support/cloud-files.js";
import { bucketName, download, newBucket, outcome, sdk, uploadParts } from "../support/s3.js";
import { putVersions, setVersioning, versionedBucket } from "../support/versions.js";

const Key = "record";
const DAY_MS = 86_400_000;
const DENIED = "403 AccessDenied";
const BYPASS = { BypassGovernanceRetention: true };
const START = Math.floor(Date.now() / 1000) * 1000;
const inDays = (days) => new Date(START + days * DAY_MS);
const retained = (ObjectLockMode) => ({ ObjectLockMode, ObjectLockRetainUntilDate: inDays(2) });
const HELD = { ObjectLockLegalHoldStatus: "ON" };

let s3: S3, client: CloudFiles;
useCloudFiles((session, { url }) => {
  client = session;
  s3 = sdk(url);
});

async function lockBucket() {
  const Bucket = bucketName();
  await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
  return Bucket;
}

async function lockedVersion(lock) {
  const Bucket = await lockBucket();
  const { VersionId } = await s3.putObject({ Bucket, Key, Body: "locked", ...lock });
  return { Bucket, Key, VersionId };
}

const configure = (Bucket, DefaultRetention) =>
  s3.putObjectLockConfiguration({
    Bucket,
    ObjectLockConfiguration: { ObjectLockEnabled: "Enabled", Rule: DefaultRetention && { DefaultRetention } },
  });
const retain = (version, Mode, days, more = {}) =>
  outcome(s3.putObjectRetention({ ...version, Retention: { Mode, RetainUntilDate: inDays(days) }, ...more }));
const untilMarked = (Bucket, timeout = 30_000) =>
  vi.waitFor(async () => expect((await s3.listObjectVersions({ Bucket })).DeleteMarkers).toHaveLength(1), {
    timeout,
    interval: 100,
  });

test("a lock needs versioning, which then stays on", async () => {
  const Bucket = await newBucket(s3);
  const [object] = await putVersions(s3, Bucket, Key, ["plain"]);
  expect(await outcome(s3.getObjectLockConfiguration({ Bucket }))).toBe("404 ObjectLockConfigurationNotFoundError");
  expect(await outcome(configure(Bucket, undefined))).toBe("409 InvalidBucketState");
  expect(await retain(object, "GOVERNANCE", 1)).toBe("400 InvalidRequest");
  expect(await outcome(s3.getObjectLegalHold(object))).toBe("400 InvalidRequest");
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "x", ...HELD }))).toBe("400 InvalidRequest");
  const locked = await lockBucket();
  expect(await outcome(setVersioning(s3, locked, "Suspended"))).toBe("409 InvalidBucketState");
  expect((await s3.getBucketVersioning({ Bucket: locked })).Status).toBe("Enabled");
});

test("a bucket with versioning takes a lock later, or is left as it was", async () => {
  const Bucket = await versionedBucket(s3);
  const outcomes = [
    await outcome(configure(Bucket, undefined)),
    await outcome(s3.getObjectLockConfiguration({ Bucket })),
    await outcome(setVersioning(s3, Bucket, "Suspended")),
  ];
  expect(outcomes).toEqual(
    traits.locksExistingBuckets
      ? ["200", "200", "409 InvalidBucketState"]
      : ["501 NotImplemented", "404 ObjectLockConfigurationNotFoundError", "200"],
  );
});

test("a bad default leaves the old one", async () => {
  const Bucket = await lockBucket();
  const good = { Mode: "GOVERNANCE", Years: 1 };
  await configure(Bucket, good);
  expect(await outcome(configure(Bucket, { ...good, Days: 1 }))).toBe("400 MalformedXML");
  expect(await outcome(configure(Bucket, { ...good, Mode: "governance" }))).toBe("400 MalformedXML");
  expect(await outcome(configure(Bucket, { ...good, Years: 0 }))).toBe("400 InvalidRetentionPeriod");
  expect(await outcome(configure(Bucket, { ...good, Years: 1_000_000 }))).toMatch(/^400/);
  expect((await s3.getObjectLockConfiguration({ Bucket })).ObjectLockConfiguration?.Rule).toEqual({
    DefaultRetention: good,
  });
});

test("the default locks every kind of write", async () => {
  const Bucket = await lockBucket();
  await configure(Bucket, { Mode: "COMPLIANCE", Days: 3 });
  await s3.putObject({ Bucket, Key: "put", Body: "x" });
  await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/put` });
  await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key: "parts" }, ["x"]));
  await client.put(`/${Bucket}/cloud`, {}, "x");
  for (const Key of ["put", "copy", "parts", "cloud"]) {
    const head = await s3.headObject({ Bucket, Key });
    expect(head.ObjectLockMode, Key).toBe("COMPLIANCE");
    expect((Number(head.ObjectLockRetainUntilDate) - START) / DAY_MS).toBeCloseTo(3, 1);
  }
});

test.each([
  ["a mode alone", { ObjectLockMode: "GOVERNANCE" }],
  ["a date alone", { ObjectLockRetainUntilDate: inDays(1) }],
  ["a past date", { ObjectLockMode: "GOVERNANCE", ObjectLockRetainUntilDate: inDays(-1) }],
  ["an unknown mode", retained("FOREVER")],
  ["an unknown hold", { ObjectLockLegalHoldStatus: "yes" }],
])("a write with %s is refused", async (_, lock) => {
  expect(await outcome(lockedVersion(lock))).toBe("400 InvalidArgument");
});

test("governance yields to the bypass header", async () => {
  const version = await lockedVersion(retained("GOVERNANCE"));
  expect(await retain(version, "GOVERNANCE", 3)).toBe("200");
  expect(await retain(version, "GOVERNANCE", 1)).toBe(DENIED);
  expect(await retain(version, "GOVERNANCE", 1, BYPASS)).toBe("200");
  expect((await s3.getObjectRetention(version)).Retention).toEqual({ Mode: "GOVERNANCE", RetainUntilDate: inDays(1) });
  expect(await outcome(s3.deleteObject({ ...version, ...BYPASS }))).toBe("204");
});

test("compliance can only be lengthened", async () => {
  const version = await lockedVersion(retained("COMPLIANCE"));
  expect(await retain(version, "COMPLIANCE", 1, BYPASS)).toBe(DENIED);
  expect(await retain(version, "GOVERNANCE", 3, BYPASS)).toBe(DENIED);
  expect(await outcome(s3.putObjectRetention({ ...version, Retention: {}, ...BYPASS }))).toBe(DENIED);
  expect(await outcome(s3.deleteObject({ ...version, ...BYPASS }))).toBe(DENIED);
  expect(await retain(version, "COMPLIANCE", 3)).toBe("200");
});

test("a legal hold lasts until it is lifted, and a copy does not inherit it", async () => {
  const version = await lockedVersion(HELD);
  expect((await s3.getObjectLegalHold(version)).LegalHold).toEqual({ Status: "ON" });
  expect(await outcome(s3.getObjectRetention(version))).toBe("404 NoSuchObjectLockConfiguration");
  expect(await outcome(s3.deleteObject({ ...version, ...BYPASS }))).toBe(DENIED);
  const copy = { Bucket: version.Bucket, Key: "copy" };
  const { VersionId } = await s3.copyObject({ ...copy, CopySource: `${version.Bucket}/${Key}` });
  expect(await outcome(s3.deleteObject({ ...copy, VersionId }))).toBe("204");
  await s3.putObjectLegalHold({ ...version, LegalHold: { Status: "OFF" } });
  expect(await outcome(s3.deleteObject(version))).toBe("204");
});

describe.concurrent.each([
  ["governance", retained("GOVERNANCE")],
  ["compliance", retained("COMPLIANCE")],
  ["a legal hold", HELD],
])("a version under %s survives", (_, lock) => {
  const ROUTES = {
    DeleteObject: (version) => expect(outcome(s3.deleteObject(version))).resolves.toBe(DENIED),
    DeleteObjects: async ({ Bucket, VersionId }) => {
      const { Errors } = await s3.deleteObjects({ Bucket, Delete: { Objects: [{ Key, VersionId }] } });
      expect(Errors).toMatchObject([{ Key, VersionId, Code: "AccessDenied" }]);
    },
    "a delete marker": ({ Bucket }) => s3.deleteObject({ Bucket, Key }),
    "an overwrite": ({ Bucket }) => s3.putObject({ Bucket, Key, Body: "new" }),
    "a multipart upload": async ({ Bucket }) =>
      s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key }, ["new"])),
    "a copy onto itself": ({ Bucket }) =>
      s3.copyObject({ Bucket, Key, CopySource: `${Bucket}/${Key}`, MetadataDirective: "REPLACE" }),
    "Cloud Files PUT": async ({ Bucket }) =>
      expect((await client.put(`/${Bucket}/${Key}`, {}, "new")).status).toBe(201),
    "Cloud Files POST": async ({ Bucket }) =>
      expect((await client.post(`/${Bucket}/${Key}`, { "x-object-meta-a": "b" })).status).toBe(202),
    "Cloud Files DELETE": async ({ Bucket }) => expect((await client.delete(`/${Bucket}/${Key}`)).status).toBe(204),
    "a bulk delete": async ({ Bucket }) => {
      const reply = await client.post(
        "?bulk-delete",
        { "content-type": "text/plain" },
        `${Bucket}/${Key}\n${Bucket}\n`,
      );
      expect(reply.text).toContain("Number Deleted: 1");
    },
    "X-Delete-After": async ({ Bucket }) => {
      expect((await client.post(`/${Bucket}/${Key}`, { "x-delete-after": "1" })).status).toBe(202);
      await untilMarked(Bucket);
    },
    "a lifecycle rule": async ({ Bucket }) => {
      const Rules = [{ Status: "Enabled", Filter: {}, Expiration: { Date: new Date("2020-01-01") } }];
      await s3.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: { Rules } });
      await untilMarked(Bucket, traits.lifecycleDelayMs);
    },
  };

  test.concurrent.each(Object.keys(ROUTES))("%s", async (route) => {
    const version = await lockedVersion(lock);
    await ROUTES[route](version);
    expect((await client.delete(`/${version.Bucket}`)).status).toBe(409);
    expect(await download(s3, version)).toMatchObject({ bytes: Buffer.from("locked"), ...lock });
    expect(await outcome(s3.deleteObject(version))).toBe(DENIED);
  });
});
