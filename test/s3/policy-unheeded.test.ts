// What a request states to no effect must not satisfy a condition, and what has effect must not escape one.
import { expect, test } from "vitest";
import { request, signedFields, useCloudFiles } from "../support/cloud-files.js";
import { bucketName, bucketWith, newBucket, outcome, sdk } from "../support/s3.js";

const DENIED = "403 AccessDenied";
let url, s3, cloudFiles;
useCloudFiles((client, running) => {
  [cloudFiles, url, s3] = [client, running.url, sdk(running.url)];
});

function deny(Bucket, Action, Condition) {
  const Statement = { Effect: "Deny", Principal: "*", Action, Resource: "*", Condition };
  return s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
}

/** A client that sends these headers with every request, signed. */
function sending(headers) {
  const client = sdk(url);
  const add = (next) => (args) =>
    next({ ...args, request: Object.assign(args.request, { headers: { ...args.request.headers, ...headers } }) });
  client.middlewareStack.add(add, { step: "build" });
  return client;
}

async function postForm(Bucket, headers) {
  const path = `${cloudFiles.accountPath}/${Bucket}/`;
  const form = new FormData();
  for (const [name, value] of Object.entries(signedFields("form-key", path))) form.set(name, String(value));
  form.set("file", new Blob(["x"]), "posted");
  return (await fetch(cloudFiles.origin + path, { method: "POST", headers, body: form })).status;
}

test.each([
  ["s3:x-amz-acl", "x-amz-acl", "private"],
  ["s3:x-amz-server-side-encryption", "x-amz-server-side-encryption", "AES256"],
  ["s3:object-lock-mode", "x-amz-object-lock-mode", "COMPLIANCE"],
  ["s3:RequestObjectTag/level", "x-amz-tagging", "level=open"],
])("no Cloud Files write has %s", async (key, name, value) => {
  const Bucket = await bucketWith(s3, ["a"]);
  await cloudFiles.post(`/${Bucket}`, { "x-container-meta-temp-url-key": "form-key" });
  const headers = { [name]: value };
  const writes = async () => [
    (await cloudFiles.put(`/${Bucket}/b`, headers, "x")).status,
    (await cloudFiles.post(`/${Bucket}/a`, headers)).status,
    (await cloudFiles.copy(`/${Bucket}/a`, { ...headers, destination: `/${Bucket}/c` })).status,
    await postForm(Bucket, headers),
  ];
  await deny(Bucket, "s3:PutObject", { Null: { [key]: "true" } });
  expect(await writes()).toEqual([403, 403, 403, 403]);
  await deny(Bucket, "s3:PutObject", { Null: { [key]: "false" } });
  expect(await writes()).toEqual([201, 202, 201, 201]);
});

test("a Cloud Files condition counts only where it guards the write", async () => {
  const Bucket = await bucketWith(s3, ["a"]);
  const headers = { "if-match": "*" };
  await deny(Bucket, ["s3:PutObject", "s3:DeleteObject"], { Null: { "s3:if-match": "true" } });
  expect((await cloudFiles.put(`/${Bucket}/a`, headers, "x")).status).toBe(201);
  expect((await cloudFiles.put(`/${Bucket}/b`, { ...headers, "x-copy-from": `/${Bucket}/a` })).status).toBe(403);
  expect((await cloudFiles.post(`/${Bucket}/a`, headers)).status).toBe(403);
  expect((await cloudFiles.delete(`/${Bucket}/a`, headers)).status).toBe(403);
});

test("a Cloud Files listing is judged by what it lists", async () => {
  const Bucket = await bucketWith(s3, ["open/a", "closed/a"]);
  const list = async (query) => (await cloudFiles.get(`/${Bucket}?${query}`)).status;
  await deny(Bucket, "s3:ListBucket", { StringNotLike: { "s3:prefix": "open/*" } });
  expect(await Promise.all(["prefix=open/", "path=open", "prefix=open/&path=closed"].map(list))).toEqual([
    200, 200, 403,
  ]);
  await deny(Bucket, "s3:ListBucket", { NumericNotEquals: { "s3:max-keys": 1 } });
  expect(await Promise.all(["limit=1", "limit=2", "max-keys=1"].map(list))).toEqual([200, 403, 403]);
});

test("a required tag is one that the object gets", async () => {
  const Bucket = await bucketWith(s3, ["a"]);
  await deny(Bucket, "s3:PutObject", { StringNotEquals: { "s3:RequestObjectTag/level": "open" } });
  const copy = { Bucket, Key: "b", CopySource: `${Bucket}/a`, Tagging: "level=open" };
  expect(await outcome(s3.copyObject(copy))).toBe(DENIED);
  expect(await outcome(s3.copyObject({ ...copy, TaggingDirective: "REPLACE" }))).toBe("200");
  expect(await outcome(s3.putObject({ Bucket, Key: "c", Body: "x", Tagging: "?level=open" }))).toBe(DENIED);
});

test("a header does not stand in for the ownership in the body, nor max-keys for max-uploads", async () => {
  const Bucket = await newBucket(s3);
  await deny(Bucket, "s3:PutBucketOwnershipControls", { Null: { "s3:x-amz-object-ownership": "true" } });
  const OwnershipControls = { Rules: [{ ObjectOwnership: "ObjectWriter" as const }] };
  const claiming = sending({ "x-amz-object-ownership": "BucketOwnerEnforced" });
  expect(await outcome(claiming.putBucketOwnershipControls({ Bucket, OwnershipControls }))).toBe(DENIED);

  const Condition = { NumericEquals: { "s3:max-keys": 1 } };
  const Statement = { Effect: "Allow", Principal: "*", Action: "s3:List*", Resource: "*", Condition };
  await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
  expect((await request(url, "GET", `/${Bucket}?max-keys=1`)).status).toBe(200);
  expect((await request(url, "GET", `/${Bucket}?uploads&max-keys=1`)).status).toBe(403);
});

test.each([
  { NumericGreaterThan: { "s3:object-lock-remaining-retention-days": 30 } },
  { DateGreaterThan: { "s3:object-lock-retain-until-date": "2090-01-01T00:00:00Z" } },
])("%j binds a date in every form that a lock takes", async (Condition) => {
  const Bucket = bucketName();
  await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
  await deny(Bucket, "s3:PutObjectRetention", Condition);
  for (const date of ["2099-01-01T00:00:00Z", "20990101T000000Z", "Thu, 01 Jan 2099 00:00:00 GMT"]) {
    const locking = sending({ "x-amz-object-lock-mode": "GOVERNANCE", "x-amz-object-lock-retain-until-date": date });
    expect(await outcome(locking.putObject({ Bucket, Key: "a", Body: "x" })), date).toBe(DENIED);
  }
});
