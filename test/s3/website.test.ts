import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { send, signV4 } from "../support/raw.js";
import { bucketWith, etagOf, newBucket, outcome, useServer } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

let url: string, s3: S3, other: S3, Bucket: string;
useServer((session) => ({ url, s3, other, Bucket } = session), { domain: "s3.test", websiteDomain: "web.s3.test" });

const INDEX = { IndexDocument: { Suffix: "index.html" } };
const withRule = (rule) => ({ ...INDEX, RoutingRules: [rule] });
const configure = (Bucket, WebsiteConfiguration) => s3.putBucketWebsite({ Bucket, WebsiteConfiguration });
const hostOf = (bucket) => `${bucket}.web.s3.test`;
const visit = (bucket, path, headers = {}, method = "GET") =>
  send(url, { method, path, headers: { host: hostOf(bucket), ...headers } });

function allow(Bucket, Action, ...paths) {
  const Resource = paths.map((path) => `arn:aws:s3:::${Bucket}${path}`);
  const Statement = [{ Effect: "Allow", Principal: "*", Action, Resource }];
  return s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Version: "2012-10-17", Statement }) });
}

describe("the configuration", () => {
  test("is stored, read and deleted, by the owner only", async () => {
    const Redirect = { HostName: "example.com", HttpRedirectCode: "307", Protocol: "https", ReplaceKeyPrefixWith: "" };
    const full = {
      ...withRule({ Condition: { KeyPrefixEquals: "<a>&/", HttpErrorCodeReturnedEquals: "404" }, Redirect }),
      ErrorDocument: { Key: "007" },
    };
    for (const website of [full, { RedirectAllRequestsTo: { HostName: "example.com", Protocol: "https" } }]) {
      await configure(Bucket, website);
      const { $metadata, ...stored } = await s3.getBucketWebsite({ Bucket });
      expect(stored).toEqual(website);
    }
    expect(await outcome(other.deleteBucketWebsite({ Bucket }))).toBe("403 AccessDenied");
    expect(await outcome(s3.deleteBucketWebsite({ Bucket }))).toBe("204");
    expect(await outcome(s3.getBucketWebsite({ Bucket }))).toBe("404 NoSuchWebsiteConfiguration");
  });

  test.each([
    ["nothing", "InvalidArgument", {}],
    ["an empty suffix", "InvalidArgument", { IndexDocument: { Suffix: "" } }],
    ["a suffix with a slash", "InvalidArgument", { IndexDocument: { Suffix: "a/b" } }],
    ["an empty error key", "InvalidArgument", { ...INDEX, ErrorDocument: { Key: "" } }],
    ["a redirect of all beside an index", "InvalidArgument", { ...INDEX, RedirectAllRequestsTo: { HostName: "a" } }],
    ["a redirect of all with no host", "MalformedXML", { RedirectAllRequestsTo: { Protocol: "http" } }],
    ["an empty list of rules", "MalformedXML", { ...INDEX, RoutingRules: [] }],
    ["51 rules", "InvalidRequest", { ...INDEX, RoutingRules: Array(51).fill({ Redirect: { HostName: "a" } }) }],
    ["an empty redirect", "InvalidRequest", withRule({ Redirect: {} })],
    ["another protocol", "InvalidRequest", withRule({ Redirect: { Protocol: "ftp" } })],
    ["a line break in the host", "InvalidRequest", withRule({ Redirect: { HostName: "a\r\nb: c" } })],
    ["a status that is no redirect", "InvalidRequest", withRule({ Redirect: { HttpRedirectCode: "200" } })],
    ["two replacements", "InvalidRequest", withRule({ Redirect: { ReplaceKeyWith: "a", ReplaceKeyPrefixWith: "b" } })],
    [
      "a status that is no error",
      "InvalidRequest",
      withRule({ Condition: { HttpErrorCodeReturnedEquals: "301" }, Redirect: { HostName: "a" } }),
    ],
  ])("with %s is refused, and the old one stays", async (_, code, website) => {
    await configure(Bucket, INDEX);
    expect(await outcome(configure(Bucket, website))).toBe(`400 ${code}`);
    expect(await s3.getBucketWebsite({ Bucket })).toMatchObject(INDEX);
  });
});

describe("a public site", () => {
  let site: string;
  beforeAll(async () => {
    const keys = [
      "index.html",
      "a b/index.html",
      "/example.com/index.html",
      "404.html",
      "~config",
      "~cdn/x",
      "cache/hit",
    ];
    site = await bucketWith(s3, keys);
    await allow(site, ["s3:GetObject", "s3:ListBucket"], "", "/*");
    await configure(site, {
      ...INDEX,
      ErrorDocument: { Key: "404.html" },
      RoutingRules: [
        { Condition: { KeyPrefixEquals: "old/" }, Redirect: { ReplaceKeyPrefixWith: "né/" } },
        { Condition: { KeyPrefixEquals: "gone" }, Redirect: { ReplaceKeyWith: "index.html", HttpRedirectCode: "302" } },
        {
          Condition: { KeyPrefixEquals: "cache/", HttpErrorCodeReturnedEquals: "404" },
          Redirect: { Protocol: "https", HostName: "origin.test", HttpRedirectCode: "307" },
        },
      ],
    });
    await s3.putObject({ Bucket: site, Key: "moved", Body: "x", WebsiteRedirectLocation: "/a%20b/" });
  });

  test.each([
    ["/", 200, "index.html"],
    ["/?acl&list-type=2", 200, "index.html"],
    ["/a%20b/", 200, "a b/index.html"],
    ["/~config", 200, "~config"],
    ["/~cdn/x", 200, "~cdn/x"],
    ["/cache/hit", 200, "cache/hit"],
    ["/absent", 404, "404.html"],
    ["/absent/", 404, "404.html"],
  ])("%s gives %i with %s", async (path, status, text) => {
    expect(await visit(site, path)).toMatchObject({ status, text });
    const head = await visit(site, path, {}, "HEAD");
    expect([head.status, head.headers["content-length"]]).toEqual([status, String(text.length)]);
  });

  test.each([
    ["/a%20b?x=1", 302, "/a%20b/?x=1"],
    ["//example.com", 302, "/%2Fexample.com/"],
    ["/moved", 301, "/a%20b/"],
    ["/old/a%0D%0Ab?x=1", 301, "http://HOST/n%C3%A9/a%0D%0Ab?x=1"],
    ["/gone/page", 302, "http://HOST/index.html"],
    ["/cache/miss", 307, "https://origin.test/cache/miss"],
  ])("%s redirects with %i to %s", async (path, status, location) => {
    const reply = await visit(site, path);
    expect([reply.status, reply.headers.location]).toEqual([status, location.replace("HOST", hostOf(site))]);
  });

  test("ranges and conditions apply to a page, and not to the error document", async () => {
    expect(await visit(site, "/", { range: "bytes=0-4" })).toMatchObject({ status: 206, text: "index" });
    expect((await visit(site, "/", { range: "bytes=99-" })).headers["content-range"]).toBe("bytes */10");
    expect((await visit(site, "/", { "if-none-match": etagOf("index.html") })).status).toBe(304);
    expect((await visit(site, "/", { "if-match": '"other"' })).status).toBe(412);
    const absent = await visit(site, "/absent", { range: "bytes=0-1", "if-none-match": "*" });
    expect(absent).toMatchObject({ status: 404, text: "404.html" });
  });

  test("takes no writes", async () => {
    for (const method of ["PUT", "POST", "DELETE"]) expect((await visit(site, "/", {}, method)).status).toBe(405);
  });

  test("follows the bucket's CORS rules", async () => {
    const CORSRules = [{ AllowedOrigins: ["http://app.test"], AllowedMethods: ["GET"] }];
    await s3.putBucketCors({ Bucket: site, CORSConfiguration: { CORSRules } });
    for (const method of ["GET", "OPTIONS"]) {
      const allowed = async (origin) =>
        (await visit(site, "/", { origin, "access-control-request-method": "GET" }, method)).headers[
          "access-control-allow-origin"
        ];
      expect([await allowed("http://app.test"), await allowed("http://else.test")]).toEqual([
        "http://app.test",
        undefined,
      ]);
    }
  });
});

test("what is private stays private: pages, folders, redirects and the error document", async () => {
  const site = await bucketWith(s3, ["open/index.html", "secret", "folder/index.html", "404.html"]);
  await s3.putObject({ Bucket: site, Key: "moved", Body: "x", WebsiteRedirectLocation: "/secret" });
  await configure(site, { ...INDEX, ErrorDocument: { Key: "404.html" } });
  await allow(site, "s3:GetObject", "/open/*");
  expect((await visit(site, "/open")).status).toBe(302);
  for (const path of ["/secret", "/folder", "/moved", "/absent"]) {
    const signed = signV4(url, ROOT_KEY, { path, headers: { host: hostOf(site) } });
    expect(await send(url, signed)).toMatchObject({ status: 403, text: expect.stringContaining("Code: AccessDenied") });
  }
});

test("RedirectAllRequestsTo keeps the path and the query", async () => {
  const site = await newBucket(s3);
  await configure(site, { RedirectAllRequestsTo: { HostName: "example.com", Protocol: "https" } });
  const { status, headers } = await visit(site, "/a%20b/c?d=e");
  expect([status, headers.location]).toEqual([301, "https://example.com/a%20b/c?d=e"]);
});

test("errors are HTML in which the visitor's text stays text", async () => {
  const reply = await visit(await newBucket(s3), "/%3Cscript%3E");
  expect([reply.status, reply.headers["content-type"]]).toEqual([404, "text/html; charset=utf-8"]);
  expect(reply.text).toContain("Code: NoSuchWebsiteConfiguration");
  expect(reply.text).toContain("Key: &lt;script&gt;");
  expect((await visit("absent", "/")).text).toContain("Code: NoSuchBucket");
  expect((await visit("absent", "/%ff")).text).toContain("Code: InvalidURI");
});
