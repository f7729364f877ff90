import { expect, test } from "vitest";
import { cdnOf, enable, visit } from "../support/cdn.js";
import { useCloudFiles } from "../support/cloud-files.js";
import { send } from "../support/raw.js";
import { bucketWith, outcome, readText, sdk } from "../support/s3.js";
import { OTHER_KEY } from "../support/server.js";

const DENIED = "403 AccessDenied";
const Key = "a";
let url, s3, other, cloudFiles, shared;
useCloudFiles(async (client, running) => {
  [cloudFiles, url] = [client, running.url];
  [s3, other] = [sdk(url), sdk(url, OTHER_KEY)];
  shared = await bucketWith(s3, [Key]);
});

const anonymous = async (path, headers = {}) => (await send(url, { path, headers })).status;

/** Each statement is a change to one that lets everyone read. */
function policyText(...changes) {
  const base = { Effect: "Allow", Principal: "*", Action: "s3:GetObject", Resource: "arn:aws:s3:::*" };
  return JSON.stringify({ Version: "2012-10-17", Statement: changes.map((change) => ({ ...base, ...change })) });
}
const setPolicy = (Bucket, ...changes) => s3.putBucketPolicy({ Bucket, Policy: policyText(...changes) });

test("principals, actions and resources select requests, and a Deny wins", async () => {
  const Bucket = await bucketWith(s3, ["open/a", "open/b.key", "closed"]);
  await setPolicy(
    Bucket,
    { Principal: { AWS: "arn:aws:iam::other:root" }, Action: "s3:get*", Resource: `arn:aws:s3:::${Bucket}/open/*` },
    { Effect: "Deny", Principal: undefined, NotPrincipal: { AWS: "root" }, Resource: `arn:aws:s3:::${Bucket}/*.k?y` },
  );
  expect(await readText(other, Bucket, "open/a")).toBe("open/a");
  for (const Key of ["open/b.key", "closed", "open/missing"])
    expect(await outcome(other.getObject({ Bucket, Key }))).toBe(DENIED);
  expect(await readText(s3, Bucket, "open/b.key")).toBe("open/b.key");
  expect(await anonymous(`/${Bucket}/open/a`)).toBe(403);
});

test.each([
  [{ IpAddress: { "aws:SourceIp": ["192.0.2.0/24", "127.0.0.0/8"] } }, 200],
  [{ NotIpAddress: { "aws:SourceIp": "127.0.0.1" } }, 403],
  [{ Bool: { "aws:SecureTransport": true } }, 403],
  [{ StringLike: { "aws:referer": "https://*.example.com/*" } }, 200],
  [{ StringEquals: { "aws:UserAgent": "app" } }, 403],
  [{ StringEqualsIfExists: { "aws:UserAgent": "app" } }, 200],
  [{ StringNotEquals: { "aws:UserAgent": "app" } }, 200],
  [{ "ForAllValues:StringEquals": { "s3:RequestObjectTagKeys": "a" } }, 200],
  [{ "ForAnyValue:StringNotEquals": { "s3:RequestObjectTagKeys": "a" } }, 403],
  [{ Null: { "aws:Referer": "true" } }, 403],
  [{ DateGreaterThan: { "aws:CurrentTime": "2020-01-01T00:00:00Z" } }, 200],
  [{ Null: { "aws:Referer": "false" }, NumericLessThan: { "aws:EpochTime": 5 } }, 403],
])("the condition %j gives %i", async (Condition, status) => {
  await setPolicy(shared, { Condition });
  expect(await anonymous(`/${shared}/a`, { referer: "https://www.example.com/page" })).toBe(status);
});

test("what is not understood is refused, and the old policy stays", async () => {
  await setPolicy(shared, {});
  const changes = [
    { Effect: "allow" },
    { Extra: 1 },
    { Action: "s3:GetObjekt" },
    { NotAction: "s3:PutObject" },
    { Principal: { Service: "logging.s3.amazonaws.com" } },
    { Principal: { AWS: "arn:aws:iam::other:user/ann" } },
    { Principal: undefined, NotPrincipal: { AWS: "other" } },
    { Resource: "arn:aws:s3:::another-bucket/*" },
    { Resource: `arn:aws:s3:::${shared}/\${aws:username}/*` },
    { Condition: { StringEquals: { "aws:SourceVpc": "a" } } },
    { Condition: { StringResembles: { "aws:Referer": "a" } } },
    { Condition: { IpAddress: { "aws:SourceIp": "192.0.2.0/33" } } },
    { Condition: { DateLessThan: { "aws:CurrentTime": "soon" } } },
    { Sid: "x".repeat(20 * 1024) },
  ];
  const twice = policyText({}).replace('"Effect"', '"Effect":"Deny","Effect"');
  for (const Policy of ["{", "[]", twice, ...changes.map((change) => policyText(change))])
    expect(await outcome(s3.putBucketPolicy({ Bucket: shared, Policy })), Policy).toBe("400 MalformedPolicy");
  expect((await s3.getBucketPolicy({ Bucket: shared })).Policy).toBe(policyText({}));
});

test("a missing key is 404 only under a prefix that the caller may list", async () => {
  await setPolicy(shared, { Action: "s3:ListBucket", Condition: { StringLike: { "s3:prefix": "open/*" } } });
  expect(await anonymous(`/${shared}?prefix=open/`)).toBe(200);
  expect(await anonymous(`/${shared}`)).toBe(403);
  expect(await anonymous(`/${shared}/open/missing`)).toBe(404);
  expect(await anonymous(`/${shared}/missing?prefix=open/`)).toBe(403);
  expect(await anonymous(`/${shared}/a?partNumber=2`)).toBe(403);
});

test("conditions see an object's tags, and new tags in a header or a body", async () => {
  const Bucket = await bucketWith(s3, [Key]);
  await setPolicy(
    Bucket,
    { Condition: { StringEquals: { "s3:ExistingObjectTag/level": "open" } } },
    { Effect: "Deny", Action: "s3:PutObject*", Condition: { StringEquals: { "s3:RequestObjectTag/level": "top" } } },
  );
  const tag = (Value) => outcome(s3.putObjectTagging({ Bucket, Key, Tagging: { TagSet: [{ Key: "level", Value }] } }));
  expect(await anonymous(`/${Bucket}/a`)).toBe(403);
  expect(await tag("open")).toBe("200");
  expect(await anonymous(`/${Bucket}/a`)).toBe(200);
  expect(await tag("top")).toBe(DENIED);
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "x", Tagging: "level=top" }))).toBe(DENIED);
});

test("a Deny binds the owner in every API, but never locks it out of the policy", async () => {
  const Bucket = await bucketWith(s3, [Key]);
  const published = `${await enable(cdnOf(cloudFiles), `/${Bucket}`)}/a`;
  await setPolicy(Bucket, {
    Effect: "Deny",
    Action: "s3:*",
    Condition: { StringNotEquals: { "aws:Referer": "home" } },
  });
  expect(await outcome(s3.getObject({ Bucket, Key }))).toBe(DENIED);
  for (const method of ["get", "put", "delete"]) expect((await cloudFiles[method](`/${Bucket}/a`)).status).toBe(403);
  expect((await visit(published)).status).toBe(404);
  expect((await cloudFiles.get(`/${Bucket}/a`, { referer: "home" })).text).toBe(Key);
  expect((await visit(published, { referer: "home" })).text).toBe(Key);
  await s3.deleteBucketPolicy({ Bucket });
  expect(await outcome(s3.getBucketPolicy({ Bucket }))).toBe("404 NoSuchBucketPolicy");
  expect(await readText(s3, Bucket, Key)).toBe(Key);
});

test("a public access block refuses new public policies and silences old ones", async () => {
  const Bucket = await bucketWith(s3, [Key]);
  const isPublic = async () => (await s3.getBucketPolicyStatus({ Bucket })).PolicyStatus.IsPublic;
  const from = (range) => outcome(setPolicy(Bucket, { Condition: { IpAddress: { "aws:SourceIp": range } } }));
  await setPolicy(Bucket, {});
  expect(await isPublic()).toBe(true);
  await s3.putPublicAccessBlock({
    Bucket,
    PublicAccessBlockConfiguration: { BlockPublicPolicy: true, RestrictPublicBuckets: true },
  });
  expect(await anonymous(`/${Bucket}/a`)).toBe(403);
  expect(await from("0.0.0.0/1")).toBe(DENIED);
  expect(await from("127.0.0.0/8")).toBe("204");
  expect(await isPublic()).toBe(false);
  expect(await anonymous(`/${Bucket}/a`)).toBe(200);
});

test("a byte-order mark is accepted, and is not given back", async () => {
  await s3.putBucketPolicy({ Bucket: shared, Policy: `\uFEFF${policyText({})}` });
  expect(await anonymous(`/${shared}/a`)).toBe(200);
  const reply = await s3.getBucketPolicy({ Bucket: shared });
  expect(JSON.parse(reply.Policy)).toEqual(JSON.parse(policyText({})));
});

/** Sets it as the second statement. In it, B stands for the shared bucket's ARN. */
function putStatement(statement) {
  const spelled = JSON.parse(JSON.stringify(statement).replaceAll('"B', `"arn:aws:s3:::${shared}`));
  return setPolicy(shared, {}, { Resource: undefined, Action: undefined, ...spelled });
}

test.each([
  [{ Action: "s3:DeleteObject", Resource: "B" }, "s3:DeleteObject acts on objects"],
  [{ Action: "s3:AbortMultipartUpload", Resource: ["B", "B/"] }, "acts on objects"],
  [{ Action: "s3:PutObject*", NotResource: "B/*" }, "acts on objects"],
  [{ Action: "s3:*", NotResource: "*" }, "acts on objects"],
  [{ Action: "s3:ListBucket", Resource: "B/*" }, "s3:ListBucket acts on the bucket"],
  [{ Action: "s3:PutBucketObjectLockConfiguration", NotResource: "B" }, "acts on the bucket"],
  [{ Action: "s3:ListAllMyBuckets", Resource: "*" }, "acts on the account"],
  [{ NotAction: "s3:*", Resource: "*" }, "leaves no action"],
])("a Deny of %j can match nothing and is refused, unlike such an Allow", async (statement, reason) => {
  await expect(putStatement({ ...statement, Effect: "Deny" })).rejects.toMatchObject({
    Code: "MalformedPolicy",
    $metadata: { httpStatusCode: 400 },
    message: expect.stringMatching(`statement 2 .*${reason}`),
  });
  expect(await outcome(putStatement(statement))).toBe("204");
});

test("a Deny of nobody is refused", async () => {
  const statement = { Effect: "Deny", Principal: undefined, NotPrincipal: "*" };
  await expect(setPolicy(shared, statement)).rejects.toThrow("leaves nobody");
});

test.each([
  { Action: "s3:DeleteObject", Resource: "B*" },
  { Action: "s3:DeleteObject", Resource: ["B", "B/?"] },
  { Action: "s3:DeleteObject", NotResource: ["B", "B/open/*"] },
  { Action: ["s3:DeleteObject", "s3:DeleteBucket"], Resource: "B" },
  { Action: "s3:ListBucket", NotResource: "B/*" },
  { Action: "s3:RestoreObject", Resource: "B/*" },
  { NotAction: "s3:GetObject", Resource: "B" },
])("a Deny of %j can match, and is taken", async (statement) => {
  expect(await outcome(putStatement({ ...statement, Effect: "Deny" }))).toBe("204");
});
