import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { bucketName, bucketWith, etagOf, md5, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

// The exchanges of the Blob service's REST document. docs/compatibility.md says where the replies follow S3 instead.

const TEXT = "1234567890\n";
const HTTP_DATE = /^\w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT$/;
const ISO_DATE = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z`;

let s3: S3, url: string, Bucket: string, file: string;
useServer((session) => ({ s3, url, Bucket } = session));
beforeAll(async () => {
  file = `/${Bucket}/foo.txt`;
  await s3curl(url, `PUT ${file}`, { body: TEXT });
});

const get = (headers) => s3curl(url, `GET ${file}`, { headers });

/** A moment as JavaScript prints it four hours west of Greenwich. */
function easternDate(time: number) {
  const [weekday, day, month, year, clock] = new Date(time - 4 * 3_600_000).toUTCString().split(/,? /);
  return `${weekday} ${month} ${day} ${year} ${clock} GMT-0400 (EDT)`;
}

test("create, list and delete a bucket", async () => {
  const name = bucketName();
  expect(await s3curl(url, `PUT /${name}`)).toMatchObject({ status: 200, headers: { location: `/${name}` } });
  const { text, headers } = await s3curl(url, "GET /");
  expect(headers["content-type"]).toBe("application/xml");
  expect(text).toContain('<ListAllMyBucketsResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">');
  expect(text).toMatch(new RegExp(`<Name>${name}</Name><CreationDate>${ISO_DATE}</CreationDate>`));
  expect((await s3curl(url, `DELETE /${name}`)).status).toBe(204);
  const again = await s3curl(url, `DELETE /${name}`);
  expect(again.outcome).toBe("404 NoSuchBucket");
  expect(again.text).toContain(`<BucketName>${name}</BucketName>`);
});

test("list keys with marker and maxkeys", async () => {
  const name = await bucketWith(s3, ["file1", "file2", "file3"]);
  const { text } = await s3curl(url, `GET /${name}?marker=file1&maxkeys=1`);
  expect(text.match(/<Key>.*?<\/Key>/g)).toEqual(["<Key>file2</Key>"]);
  expect(text).toContain("<IsTruncated>true</IsTruncated>");
  expect(text).toMatch(new RegExp(`<LastModified>${ISO_DATE}</LastModified>`));
});

test("PUT after 100 Continue", async () => {
  const reply = await s3curl(url, `PUT /${Bucket}/sent`, { body: TEXT, headers: { Expect: "100-continue" } });
  expect(reply).toMatchObject({ status: 200, text: "", headers: { etag: etagOf(TEXT), "content-length": "0" } });
});

test.each([
  ["GET", TEXT],
  ["HEAD", ""],
])("%s an object", async (method, text) => {
  expect(await s3curl(url, `${method} ${file}`)).toMatchObject({
    status: 200,
    text,
    headers: {
      "accept-ranges": "bytes",
      "content-length": "11",
      "content-type": "binary/octet-stream",
      date: expect.stringMatching(HTTP_DATE),
      etag: etagOf(TEXT),
      "last-modified": expect.stringMatching(HTTP_DATE),
      "x-amz-request-id": expect.stringMatching(/\w/),
    },
  });
});

test("GET a range", async () => {
  const reply = await get({ Range: "bytes=0-3" });
  expect(reply).toMatchObject({ status: 206, text: "1234", headers: { "content-range": "bytes 0-3/11" } });
});

test("conditions with bare ETags", async () => {
  expect((await get({ "If-Match": "bogus-etag" })).outcome).toBe("412 PreconditionFailed");
  expect((await get({ "If-Match": md5(TEXT) })).text).toBe(TEXT);
  expect((await get({ "If-None-Match": md5(TEXT) })).outcome).toBe("304");
});

test("conditions with JavaScript's dates", async () => {
  const modified = Date.parse((await get({})).headers["last-modified"]);
  expect((await get({ "If-Modified-Since": easternDate(modified - 1000) })).text).toBe(TEXT);
  expect((await get({ "If-Unmodified-Since": easternDate(modified - 1000) })).outcome).toBe("412 PreconditionFailed");
  expect((await get({ "If-Modified-Since": easternDate(modified) })).outcome).toBe("304");
});

test("response-* request headers override the reply's, but never its framing", async () => {
  const headers = {
    "cache-control": "no-cache",
    "content-disposition": "attachment",
    "content-encoding": "identity",
    "content-type": "text/plain",
    expires: "Tue, 01 Jan 2030 00:00:00 GMT",
  };
  const overrides = Object.fromEntries(Object.entries(headers).map(([name, value]) => [`response-${name}`, value]));
  expect(await get({ ...overrides, "response-content-length": "3" })).toMatchObject({ text: TEXT, headers });
});

test("copy an object, then delete the copy", async () => {
  const copy = `/${Bucket}/foo2.txt`;
  const reply = await s3curl(url, `PUT ${copy}`, { headers: { "x-amz-copy-source": file }, body: null });
  expect(reply.text).toMatch(new RegExp(`<CopyObjectResult.*<ETag>("|&quot;)${md5(TEXT)}\\1</ETag>`, "s"));
  expect((await s3curl(url, `GET ${copy}`)).text).toBe(TEXT);
  expect((await s3curl(url, `DELETE ${copy}`)).outcome).toBe("204");
  expect((await s3curl(url, `GET ${copy}`)).outcome).toBe("404 NoSuchKey");
});
