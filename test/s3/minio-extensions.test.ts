import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { send, signV4 } from "../support/raw.js";
import { keysOf, newBucket, readText, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";
import { OTHER_KEY, ROOT_KEY } from "../support/server.js";

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session));
beforeAll(() => s3.putObject({ Bucket, Key: "kept", Body: "untouched" }));

function signed(line: string, { body, key = ROOT_KEY }: any = {}) {
  const [method, path, query = ""] = line.split(/[ ?]/);
  return send(url, { ...signV4(url, key, { method, path, query, headers: {} }), body });
}

test.each([
  "GET /?events=s3:ObjectCreated:*",
  "GET /B?events=s3:ObjectCreated:*&ping=10&prefix=&suffix=",
  "GET /B?replication-metrics=2",
  "GET /B?replication-check",
  "GET /B?replication-reset-status&arn=a",
  "PUT /B?replication-reset&arn=a",
  "GET /B?minio-inventory&id=a",
  "GET /B?qos",
  "GET /B?not-yet-invented",
  "GET /B/kept?lambdaArn=a",
  "GET /minio/admin/v3/get-bucket-quota?bucket=a",
  "PUT /minio/admin/v3/add-user?accessKey=a",
])("%s is not taken for a listing or a read", async (line) => {
  expect((await s3curl(url, line.replace("B", Bucket))).outcome).toBe("501 NotImplemented");
});

test.each(["?prefix=&delimiter=&marker=", "?unsorted=true", "/kept?iefix", "/kept?v=2"])(
  "GET %s is what it seems",
  async (rest) => {
    expect((await s3curl(url, `GET /${Bucket}${rest}`)).outcome).toBe("200");
  },
);

test.each([
  ["DELETE /B", "x-minio-force-delete"],
  ["DELETE /B/kept", "x-minio-force-delete"],
  ["PUT /B", "x-minio-force-create"],
  ["GET /B?list-type=2", "x-minio-extract"],
  ["PUT /B/kept", "x-minio-source-mtime"],
  ["PUT /B/kept", "x-amz-replication-status"],
  ["PUT /B/kept", "x-amz-meta-snowball-auto-extract"],
])("%s with %s is refused", async (line, header) => {
  const reply = await s3curl(url, line.replace("B", Bucket), { headers: { [header]: "true" } });
  expect([reply.outcome, reply.text]).toEqual(["501 NotImplemented", expect.stringContaining(`<Header>${header}<`)]);
  expect(await readText(s3, Bucket, "kept")).toBe("untouched");
});

test("a PUT that names its version, and a form for many keys, are refused", async () => {
  expect((await signed(`PUT /${Bucket}/new?versionId=null`, { body: "x" })).code).toBe("InvalidArgument");
  const form = new FormData();
  form.set("key", "new");
  form.set("x-minio-fanout-list", '{"key":"another"}');
  form.set("file", new Blob(["x"]));
  expect((await fetch(`${url}/${Bucket}`, { method: "POST", body: form })).status).toBe(501);
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["kept"]);
});

const rule = (action) =>
  `<LifecycleConfiguration><Rule><Status>Enabled</Status>${action}</Rule></LifecycleConfiguration>`;

test.each([
  [
    "versioning",
    "<VersioningConfiguration><Status>Enabled</Status><ExcludeFolders>true</ExcludeFolders></VersioningConfiguration>",
  ],
  ["lifecycle", rule("<DelMarkerExpiration><Days>1</Days></DelMarkerExpiration>")],
  [
    "lifecycle",
    rule("<Expiration><Days>1</Days><ExpiredObjectAllVersions>true</ExpiredObjectAllVersions></Expiration>"),
  ],
])("an element of MinIO's in ?%s is refused", async (setting, body) => {
  expect((await signed(`PUT /${Bucket}?${setting}=`, { body })).code).toBe("NotImplemented");
});

describe.each(["list-type=2&metadata=true", "metadata=true&versions="])("a listing with %s", (query) => {
  let described: string;
  const list = async (key) => (await signed(`GET /${described}?${query}`, { key })).text;
  const allow = (...actions) => {
    const Resource = [`arn:aws:s3:::${described}`, `arn:aws:s3:::${described}/*`];
    const Statement = { Effect: "Allow", Principal: "*", Action: ["s3:List*", ...actions], Resource };
    return s3.putBucketPolicy({ Bucket: described, Policy: JSON.stringify({ Statement }) });
  };

  beforeAll(async () => {
    described = await newBucket(s3);
    const Metadata = { "shoe-size": "<9>", "odd!name": "1" };
    await s3.putObject({
      Bucket: described,
      Key: "a",
      Body: "",
      ContentType: "text/css",
      Metadata,
      Tagging: "a=1&b=x%20y",
    });
  });

  test("has the metadata and tags", async () => {
    expect(await list(ROOT_KEY)).toContain(
      "<UserMetadata><content-type>text/css</content-type><X-Amz-Meta-Shoe-Size>&lt;9&gt;</X-Amz-Meta-Shoe-Size></UserMetadata><UserTags>a=1&amp;b=x%20y</UserTags>",
    );
  });

  test("shows no more than its caller may read", async () => {
    await allow();
    expect(await list(OTHER_KEY)).toMatch(/<Key>a<\/Key>(?!.*User)/);
    await allow("s3:GetObject", "s3:GetObjectVersion");
    expect(await list(OTHER_KEY)).toMatch(/<\/UserMetadata>(?!<UserTags)/);
  });
});
