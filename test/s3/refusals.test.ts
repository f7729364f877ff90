import { createHash } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { afterEach, beforeAll, expect, test } from "vitest";
import { keysOf, MIB, outcome, readText, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

const Key = "kept";
const DELETE = `<Delete><Object><Key>${Key}</Key></Object></Delete>`;

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session));
beforeAll(() => s3.putObject({ Bucket, Key, Body: "untouched" }));

afterEach(async () => {
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual([Key]);
  expect(await readText(s3, Bucket, Key)).toBe("untouched");
});

const post = (target, body) =>
  s3curl(url, `POST ${target}`, { body, headers: { "Content-MD5": createHash("md5").update(body).digest("base64") } });

test.each([
  ["putObject", { Body: "x", ServerSideEncryption: "AES256" }],
  ["putObject", { Body: "x", SSECustomerAlgorithm: "AES256", SSECustomerKey: "k".repeat(32) }],
  ["putObject", { Body: "x", StorageClass: "GLACIER" }],
  ["createMultipartUpload", { ServerSideEncryption: "aws:kms" }],
])("%s %j is not implemented", async (operation, request) => {
  expect(await outcome(s3[operation]({ Bucket, Key, ...request }))).toBe("501 NotImplemented");
});

test.each([
  ["cut short", DELETE.slice(0, -9)],
  ["wrongly nested", `<Delete><Object><Key>${Key}</Object></Key></Delete>`],
  ["not XML", '{"delete": "kept"}'],
  ["another document", DELETE.replaceAll("Delete", "Remove")],
  ["without objects", "<Delete/>"],
  ["with a DOCTYPE", `<!DOCTYPE Delete>${DELETE}`],
  ["with an entity", `<?xml version="1.0"?><!DOCTYPE d [<!ENTITY k "${Key}">]>${DELETE.replace(Key, "&k;")}`],
  ["nested without end", `<Delete>${"<a>".repeat(20_000)}${"</a>".repeat(20_000)}</Delete>`],
])("XML that is %s is refused", async (_, body) => {
  expect((await post(`/${Bucket}?delete`, body)).outcome).toBe("400 MalformedXML");
  const { UploadId } = await s3.createMultipartUpload({ Bucket, Key });
  const completion = body.replaceAll("Delete", "CompleteMultipartUpload");
  expect((await post(`/${Bucket}/${Key}?uploadId=${UploadId}`, completion)).outcome).toBe("400 MalformedXML");
});

test("an oversized XML body is refused before it is sent", async () => {
  const headers = { "Content-Length": 64 * MIB, "Content-MD5": `${"A".repeat(22)}==` };
  const reply = await s3curl(url, `POST /${Bucket}?delete`, { headers, body: DELETE });
  expect(reply.outcome).toBe("400 MaxMessageLengthExceeded");
});

test("an oversized object is refused before it is sent", async () => {
  const reply = await s3curl(url, `PUT /${Bucket}/${Key}`, { headers: { "Content-Length": 2 ** 43 }, body: "x" });
  expect(reply.outcome).toBe("400 EntityTooLarge");
});

test.each(["%", "%zz", "a%2", "%ff", "%c0%af", "%ed%a0%80"])("the escape %s in a path is refused", async (key) => {
  expect((await s3curl(url, `PUT /${Bucket}/${key}`, { body: "x" })).outcome).toBe("400 InvalidURI");
});

test.each([
  ["1025 letters", "k".repeat(1025)],
  ["1026 bytes in 342 characters", "日".repeat(342)],
])("a key of %s is refused", async (_, long) => {
  const request = { Bucket, Key: long, Body: "x" };
  expect(await outcome(s3.putObject(request))).toBe("400 KeyTooLongError");
  expect(await outcome(s3.createMultipartUpload(request))).toBe("400 KeyTooLongError");
  expect(await outcome(s3.copyObject({ ...request, CopySource: `${Bucket}/${Key}` }))).toBe("400 KeyTooLongError");
});

test("metadata over 2 KiB is refused", async () => {
  const put = s3.putObject({ Bucket, Key, Body: "x", Metadata: { large: "m".repeat(2100) } });
  expect(await outcome(put)).toBe("400 MetadataTooLarge");
});

test("oversized headers are refused", async () => {
  const reply = await s3curl(url, `PUT /${Bucket}/${Key}`, { body: "x", headers: { padding: "p".repeat(20_000) } });
  expect(reply.outcome).toBe("400 RequestHeaderSectionTooLarge");
});

test("an unknown storage class is refused", async () => {
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "x", StorageClass: "TAPE" }))).toBe("400 InvalidStorageClass");
});

test("a method that the resource does not take is refused", async () => {
  expect((await s3curl(url, `PATCH /${Bucket}/${Key}`, { body: "x" })).outcome).toBe("405 MethodNotAllowed");
  expect((await s3curl(url, "DELETE /")).outcome).toBe("405 MethodNotAllowed");
});

test("an error is XML with its own request ID, and the client's text stays text", async () => {
  const replies = await Promise.all([1, 2].map(() => s3curl(url, `GET /${Bucket}/%3Cb%3E%26`)));
  for (const { outcome, headers, text } of replies) {
    expect([outcome, headers["content-type"]]).toEqual(["404 NoSuchKey", "application/xml"]);
    expect(text).toContain(`<RequestId>${headers["x-amz-request-id"]}</RequestId>`);
    expect(text).not.toContain("<b>");
  }
  expect(replies[0].headers["x-amz-request-id"]).not.toBe(replies[1].headers["x-amz-request-id"]);
});
