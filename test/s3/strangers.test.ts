// Walks the route tables, so a new row is tested as soon as it is added.
import { createHash } from "node:crypto";
import { afterAll, describe, expect, test } from "vitest";
import { ROUTES as ADMIN_ROUTES } from "../../dist/src/admin/routes.js";
import { ROUTES as CDN_ROUTES } from "../../dist/src/cdn/routes.js";
import { ROUTES as CLOUD_FILES_ROUTES } from "../../dist/src/cloudfiles/routes.js";
import { findRoute } from "../../dist/src/s3/router.js";
import { ROUTES as S3_ROUTES } from "../../dist/src/s3/routes.js";
import { adminOf } from "../support/admin.js";
import { cdnOf } from "../support/cdn.js";
import { login, request, useCloudFiles } from "../support/cloud-files.js";
import { send, signV2, signV4 } from "../support/raw.js";
import { sdk } from "../support/s3.js";
import { OTHER_KEY, ROOT_KEY } from "../support/server.js";

const Bucket = "private-bucket";
let url, adminUrl, owner, strangerToken, uploadId, before;

useCloudFiles(async (client, running) => {
  url = running.url;
  adminUrl = running.server.addresses.admin;
  owner = client;
  strangerToken = (await login(client.origin, OTHER_KEY)).token;
  await client.container(["secret"], Bucket);
  uploadId = (await sdk(url).createMultipartUpload({ Bucket, Key: "secret" })).UploadId;
  before = await everythingStored();
});

function form(key) {
  const conditions = [{ bucket: Bucket }, { key: "secret" }];
  const policy = btoa(JSON.stringify({ expiration: "2100-01-01T00:00:00Z", conditions }));
  const fields = { key: "secret", ...(key && { AWSAccessKeyId: key.id, policy, signature: signV2(key, [policy]) }) };
  const part = (name, value) => `--edge\r\nContent-Disposition: form-data; name=${name}\r\n\r\n${value}\r\n`;
  const parts = Object.entries(fields).map(([name, value]) => part(`"${name}"`, value));
  return `${parts.join("")}${part('"file"; filename="f"', "changed")}--edge--\r\n`;
}

function callS3(route, key, objectKey = "secret") {
  const { method, on, needs = [], header, control } = route;
  const address = {
    bucketName: on === "account" ? "" : Bucket,
    key: on === "key" || on === "object" ? objectKey : "",
    control,
  };
  const path = control
    ? `/v20180820/tags/arn%3Aaws%3As3%3A%3A%3A${Bucket}`
    : `/${address.bucketName}${address.key && `/${address.key}`}`;
  const parameters = new Map(needs.toSorted().map((name) => [name, { uploadId, partNumber: "1" }[name] ?? ""]));
  const headers = header ? { [header]: `${Bucket}/secret` } : {};
  expect(findRoute({ method, headers }, address, parameters)).toBe(route);
  if (on === "form") {
    headers["content-type"] = "multipart/form-data; boundary=edge";
    return send(url, { method, path, headers, body: form(key) });
  }
  const body = on === "keys" ? "<Delete><Object><Key>secret</Key></Object></Delete>" : undefined;
  if (body) headers["content-md5"] = createHash("md5").update(body).digest("base64");
  if (needs.includes("attributes")) headers["x-amz-object-attributes"] = "ETag";
  const query = new URLSearchParams(parameters).toString();
  const unsigned = { method, path: query ? `${path}?${query}` : path, headers };
  return send(url, { ...(key ? signV4(url, key, { method, path, query, headers }) : unsigned), body });
}

/** All that the owner can read. */
async function everythingStored() {
  const seen = {};
  for (const route of S3_ROUTES.filter(({ method }) => method === "GET")) {
    const { code, text } = await callS3(route, ROOT_KEY);
    seen[route.name] = code ?? text;
  }
  for (const path of ["", `/${Bucket}`, `/${Bucket}/secret`]) {
    const { status, headers } = await owner.head(path);
    seen[path] = [status, Object.entries(headers).filter(([name]) => name.includes("-meta-"))];
  }
  return { ...seen, cdn: (await cdnOf(owner)("GET")).text };
}

const PATHS = { account: "", container: `/${Bucket}`, "new container": `/${Bucket}`, object: `/${Bucket}/secret` };
const CHANGES = { "x-account-meta-a": "1", "x-container-meta-a": "1", "x-object-meta-a": "1" };
/** What makes a Cloud Files row's `when` true. */
const SELECTORS = [
  ["", {}],
  ["", { "x-copy-from": PATHS.object }],
  ["bulk-delete", {}],
  ...["get", "put", "delete"].map((verb) => [`multipart-manifest=${verb}`, {}]),
];

describe.each(["a stranger", "an anonymous caller"])("%s is refused", (who) => {
  const key = who === "a stranger" ? OTHER_KEY : undefined;
  const token = () => ({ "x-auth-token": key && strangerToken });

  afterAll(async () => {
    expect(before.GetObject).toBe("secret");
    expect(await everythingStored()).toEqual(before);
  });

  test.each(S3_ROUTES)("S3 $name", async (route) => {
    const reply = await callS3(route, key);
    if (key && route.on === "account") {
      expect(reply.status).toBe(200);
      expect(reply.text).not.toContain(Bucket);
    } else if (key && route.on === "new bucket") expect(reply.code).toBe("BucketAlreadyExists");
    else expect([reply.status, reply.code]).toEqual([403, route.method === "HEAD" ? undefined : "AccessDenied"]);
    if (route.on === "object" || route.on === "key") expect((await callS3(route, key, "missing")).status).toBe(403);
  });

  test.each(CLOUD_FILES_ROUTES)("Cloud Files $name", async ({ methods, on, when = () => true }) => {
    const [query, extra] = SELECTORS.find(([query, headers]) =>
      when({ query: new URLSearchParams(query), http: { headers } }),
    );
    for (const method of methods) {
      const headers = { ...token(), ...CHANGES, ...extra, destination: `/${Bucket}/copy` };
      const { status } = await request(owner.origin, method, `${owner.accountPath}${PATHS[on]}?${query}`, headers);
      // The Cloud Files guide names the status of these two.
      const forStranger = { "HEAD account": 401, "GET container": 404 }[`${method} ${on}`] ?? 403;
      expect(status, method).toBe(key ? forStranger : 401);
    }
  });

  test.each(ADMIN_ROUTES)("admin $name", async ({ method, path }) => {
    const reply = await (key ? adminOf(adminUrl, key).ask(method, path) : send(adminUrl, { method, path }));
    expect(reply.status).toBe(403);
  });

  test.each(CDN_ROUTES)("CDN $name", async ({ method, on }) => {
    const { status } = await request(owner.origin, method, new URL(owner.cdnUrl).pathname + PATHS[on], token());
    expect(status).toBe(key ? 403 : 401);
  });
});
