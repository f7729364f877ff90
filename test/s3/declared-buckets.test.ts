import { readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { BACKEND, gatewaySettings, startBackend, type TestBackend, traits } from "../support/backend.js";
import { outcome, sdk } from "../support/s3.js";
import { OTHER_KEY, scratchFolder, startTestServer, type TestServer } from "../support/server.js";

let data: string;
let backend: TestBackend | undefined;
let running: TestServer | undefined;

beforeAll(async () => {
  data = await scratchFolder();
  backend = BACKEND && (await startBackend());
});
afterAll(async () => {
  await running?.close();
  await backend?.close();
  await rm(data, { recursive: true });
});

/** Starts again on the same storage. */
async function start(buckets, more = {}) {
  await running?.close();
  running = undefined;
  running = await startTestServer({
    data,
    threads: 1,
    ...(backend && gatewaySettings(backend.option)),
    buckets,
    ...more,
  });
  return sdk(running.url);
}

const anonymously = async (path: string) => (await fetch(`${running!.url}/${path}`)).status;
const CORS = [
  { AllowedOrigins: ["https://a.test"], AllowedMethods: ["GET"], ExposeHeaders: ["ETag"], MaxAgeSeconds: 5 },
];
const RULE = { Status: "Enabled", Filter: { Prefix: "a&b/" }, Expiration: { Days: 7 } };
const allow = (bucket: string, Principal: unknown = { AWS: "other" }) => ({
  Statement: [{ Effect: "Allow", Principal, Action: "s3:ListBucket", Resource: `arn:aws:s3:::${bucket}` }],
});

test("buckets stand, on every thread, when the server has started", async () => {
  const tagged = { ...RULE, ID: "tagged", Filter: { And: { Prefix: "t/", Tags: [{ Key: "k", Value: "v" }] } } };
  const s3 = await start(
    [
      "plain",
      { name: "theirs", account: "other", cors: CORS, lifecycle: [RULE] },
      {
        name: "full",
        public: true,
        objectLock: true,
        policy: allow("full"),
        cors: { CORSRules: CORS },
        lifecycle: { Rules: [tagged] },
      },
    ],
    { threads: 2 },
  );
  const probes = Array.from({ length: 16 }, () => anonymously("~config"));
  expect(new Set(await Promise.all(probes))).toEqual(new Set([200]));
  const other = sdk(running!.url, OTHER_KEY);
  expect((await s3.listBuckets()).Buckets!.map(({ Name }) => Name)).toEqual(["full", "plain"]);
  expect((await other.getBucketCors({ Bucket: "theirs" })).CORSRules).toEqual(CORS);
  expect((await other.getBucketLifecycleConfiguration({ Bucket: "theirs" })).Rules).toEqual([
    { ...RULE, ID: "declared-1" },
  ]);

  const Bucket = "full";
  expect((await s3.getBucketCors({ Bucket })).CORSRules).toEqual(CORS);
  expect((await s3.getBucketLifecycleConfiguration({ Bucket })).Rules).toEqual([tagged]);
  expect((await s3.getBucketVersioning({ Bucket })).Status).toBe("Enabled");
  expect((await s3.getObjectLockConfiguration({ Bucket })).ObjectLockConfiguration!.ObjectLockEnabled).toBe("Enabled");
  await s3.putObject({ Bucket, Key: "k", Body: "x" });
  expect([await anonymously("full/k"), await anonymously("full")]).toEqual([200, 403]);
  expect(await outcome(other.listObjectsV2({ Bucket }))).toBe("200");
});

test("what an entry names is applied, and all else is left alone", async () => {
  const Bucket = "changing";
  let s3 = await start([{ name: Bucket, versioning: false, cors: CORS, lifecycle: [RULE] }, "dropped"]);
  expect((await s3.getBucketVersioning({ Bucket })).Status).toBeUndefined();
  await s3.putObject({ Bucket, Key: "k", Body: "x" });
  await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify(allow(Bucket)) });

  s3 = await start([{ name: Bucket, public: true, versioning: true, lifecycle: [] }]);
  expect(await anonymously("changing/k")).toBe(200);
  expect((await s3.getBucketCors({ Bucket })).CORSRules).toEqual(CORS);
  expect(await outcome(s3.getBucketLifecycleConfiguration({ Bucket }))).toBe("404 NoSuchLifecycleConfiguration");
  expect(await outcome(s3.headBucket({ Bucket: "dropped" }))).toBe("200");

  s3 = await start([{ name: Bucket, public: false, versioning: false, objectLock: false }]);
  expect(await anonymously("changing/k")).toBe(403);
  expect(JSON.parse((await s3.getBucketPolicy({ Bucket })).Policy!)).toEqual(allow(Bucket));
  expect((await s3.getBucketVersioning({ Bucket })).Status).toBe("Suspended");

  const locking = start([{ name: Bucket, objectLock: true }]);
  if (!traits.locksExistingBuckets || traits.locksOnlyEmptyBuckets)
    return expect(locking).rejects.toThrow(/"changing".*only when it creates/);
  expect(await outcome((await locking).getObjectLockConfiguration({ Bucket }))).toBe("200");
});

test("an entry that does not fit the store stops the start before any bucket is changed", async () => {
  let s3 = await start([{ name: "locked", objectLock: true }, { name: "taken", account: "other" }, "blocked"]);
  await s3.putPublicAccessBlock({ Bucket: "blocked", PublicAccessBlockConfiguration: { BlockPublicPolicy: true } });
  const refusals = [
    [{ name: "locked", objectLock: false }, "cannot be turned off"],
    [{ name: "locked", versioning: false }, "Object lock needs versioning"],
    [{ name: "taken" }, 'belongs to the account "other"'],
    [{ name: "blocked", public: true }, "public access block"],
    [{ name: "orphan", account: "nobody" }, 'no account "nobody"'],
    [{ name: "wrong", cors: [{}] }, "CORSRule needs"],
  ] as const;
  for (const [entry, reason] of refusals) {
    await expect(start(["innocent", entry])).rejects.toThrow(new RegExp(`bucket "${entry.name}".*${reason}`));
  }
  const maxBuckets = (await (await start([])).listBuckets()).Buckets!.length + 1;
  await expect(start("innocent,excess", { maxBuckets })).rejects.toThrow(/"excess".*maxBuckets/);
  s3 = await start([]);
  expect(await outcome(s3.headBucket({ Bucket: "innocent" }))).toBe("404");
});

test("the manual's example starts", async () => {
  const [, example] = /## Declared buckets\n+```json\n(.*?)```/s.exec(readFileSync("docs/configuration.md", "utf8"))!;
  const s3 = await start(JSON.parse(example!).buckets);
  expect((await s3.getBucketPolicyStatus({ Bucket: "assets" })).PolicyStatus).toEqual({ IsPublic: true });
});

test("a Deny that can match nothing stops no start, whether declared or stored", async () => {
  const idle = { Effect: "Deny", Principal: "*", Action: "s3:DeleteObject", Resource: "arn:aws:s3:::idle" };
  await start([{ name: "idle", policy: { Statement: [idle, ...allow("idle", "*").Statement] } }]);
  await start([{ name: "idle", public: true }]);
  expect(await anonymously("idle")).toBe(200);
});
