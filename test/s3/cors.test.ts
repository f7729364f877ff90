import { GetObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { beforeAll, expect, test } from "vitest";
import { newBucket, outcome, useServer } from "../support/s3.js";

let url, s3, Bucket;
useServer((session) => ({ url, s3, Bucket } = session));

const APP = "https://app.example.com";
const VARY = "Origin, Access-Control-Request-Headers, Access-Control-Request-Method";
const RULES = [
  {
    ID: "a & b",
    AllowedOrigins: ["https://*.example.com"],
    AllowedMethods: ["GET", "PUT"],
    AllowedHeaders: ["Content-Type", "x-amz-*"],
    ExposeHeaders: ["ETag"],
    MaxAgeSeconds: 60,
  },
  { AllowedOrigins: ["*"], AllowedMethods: ["HEAD"] },
];
const ALLOWED = {
  "access-control-allow-origin": APP,
  "access-control-allow-methods": "GET, PUT",
  "access-control-allow-credentials": "true",
  "access-control-expose-headers": "ETag",
  "access-control-max-age": "60",
  vary: VARY,
};

const putRules = (CORSRules, bucket = Bucket) => s3.putBucketCors({ Bucket: bucket, CORSConfiguration: { CORSRules } });

async function ask(address, method, headers) {
  const reply = await fetch(address, { method, headers });
  await reply.arrayBuffer();
  return [reply.status, Object.fromEntries([...reply.headers].filter(([name]) => /^access-control|^vary/.test(name)))];
}

const preflight = (origin, method, headers = "", path = `${Bucket}/key`) =>
  ask(`${url}/${path}`, "OPTIONS", {
    origin,
    "access-control-request-method": method,
    "access-control-request-headers": headers,
  });

beforeAll(() => putRules(RULES));

test("rules are stored, shown and removed, and take effect at once", async () => {
  const bucket = await newBucket(s3);
  expect(await outcome(s3.getBucketCors({ Bucket: bucket }))).toBe("404 NoSuchCORSConfiguration");
  await putRules(RULES, bucket);
  expect((await s3.getBucketCors({ Bucket: bucket })).CORSRules).toEqual(RULES);
  expect(await preflight(APP, "GET", "", bucket)).toEqual([200, ALLOWED]);
  expect(await outcome(s3.deleteBucketCors({ Bucket: bucket }))).toBe("204");
  expect(await outcome(s3.getBucketCors({ Bucket: bucket }))).toBe("404 NoSuchCORSConfiguration");
  expect((await preflight(APP, "GET", "", bucket))[0]).toBe(403);
});

test.each([
  [[], "MalformedXML"],
  [[{ AllowedMethods: ["GET"] }], "MalformedXML"],
  [[{ AllowedOrigins: ["*"] }], "MalformedXML"],
  [[{ ...RULES[1], MaxAgeSeconds: -1 }], "MalformedXML"],
  [[{ ...RULES[1], AllowedMethods: ["PATCH"] }], "InvalidRequest"],
  [[{ ...RULES[1], AllowedOrigins: ["*.*"] }], "InvalidRequest"],
  [[{ ...RULES[1], AllowedHeaders: ["*-*"] }], "InvalidRequest"],
  [[{ ...RULES[1], ExposeHeaders: ["*"] }], "InvalidRequest"],
  [[{ ...RULES[1], ExposeHeaders: ["a\nb"] }], "InvalidRequest"],
  [Array(101).fill(RULES[1]), "InvalidRequest"],
])("bad rules %# leave the old ones in force", async (rules, code) => {
  expect(await outcome(putRules(rules))).toBe(`400 ${code}`);
  expect((await s3.getBucketCors({ Bucket })).CORSRules).toEqual(RULES);
});

test("a preflight is answered from the first rule that fits, whatever its query", async () => {
  expect(await preflight(APP, "PUT", "Content-Type,X-Amz-Meta-A", `${Bucket}/key?uploads&X-Amz-Signature=0`)).toEqual([
    200,
    { ...ALLOWED, "access-control-allow-headers": "content-type, x-amz-meta-a" },
  ]);
  expect(await preflight(APP, "HEAD")).toEqual([
    200,
    { "access-control-allow-origin": "*", "access-control-allow-methods": "HEAD", vary: VARY },
  ]);
});

test.each([
  ["http://app.example.com", "GET", ""],
  ["https://app.example.com.test", "GET", ""],
  ["https://example.com", "GET", ""],
  [APP, "DELETE", ""],
  [APP, "PUT", "content-type, range"],
])("a preflight from %s for %s %s is refused", async (origin, method, headers) => {
  expect(await preflight(origin, method, headers)).toEqual([403, { vary: VARY }]);
});

test("a preflight needs an origin, a method and a bucket", async () => {
  expect(await ask(`${url}/${Bucket}`, "OPTIONS", {})).toEqual([400, {}]);
  expect(await ask(`${url}/${Bucket}`, "OPTIONS", { origin: APP })).toEqual([400, {}]);
  expect(await preflight(APP, "GET", "", "no-such-bucket")).toEqual([404, {}]);
});

test("replies and errors carry the headers, but only for an allowed origin", async () => {
  const link = await getSignedUrl(s3, new GetObjectCommand({ Bucket, Key: "key" }));
  expect(await ask(link, "GET", { origin: APP })).toEqual([404, ALLOWED]);
  await s3.putObject({ Bucket, Key: "key", Body: "text" });
  expect(await ask(link, "GET", { origin: APP })).toEqual([200, ALLOWED]);
  expect(await ask(link.replace("/key", "/other"), "GET", { origin: APP })).toEqual([403, ALLOWED]);
  expect(await ask(`${url}/${Bucket}/key`, "GET", { origin: APP })).toEqual([403, ALLOWED]);
  expect(await ask(link, "GET", { origin: "https://other.test" })).toEqual([200, { vary: VARY }]);
  expect(await ask(link, "GET", {})).toEqual([200, {}]);
});
