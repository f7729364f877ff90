/** What Terraform's AWS provider 6.46 sends for docs/examples/bucket.tf. Run itself, it waits a minute for each lifecycle. */
import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { send, signV4 } from "../support/raw.js";
import { bucketName, useServer } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

const MINIMUM = { "x-amz-transition-default-minimum-object-size": "all_storage_classes_128K" };
const bucket = bucketName();

let url: string;
useServer((session) => ({ url } = session));

async function call(line: string, status: number, body?: string, more = {}) {
  const [method, path, query = ""] = line.replace("/B", `/${bucket}`).split(/[ ?]/);
  const headers = { ...more };
  if (body !== undefined && query) {
    const sum = Buffer.alloc(4);
    sum.writeUInt32BE(crc32(body));
    headers["x-amz-checksum-crc32"] = sum.toString("base64");
  }
  const reply: any = await send(url, { ...signV4(url, ROOT_KEY, { method, path, query, headers }), body });
  expect(`${line} ${reply.status}`, reply.text).toBe(`${line} ${status}`);
  return reply;
}

const document = (root, inner) => `<${root} xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${inner}</${root}>`;
const tag = (team) => `<Tag><Key>team</Key><Value>${team}</Value></Tag>`;
const versioning = (status) => document("VersioningConfiguration", `<Status>${status}</Status>`);
const policy = (team) =>
  JSON.stringify({
    Statement: [
      { Action: "s3:GetObject", Effect: "Allow", Principal: "*", Resource: `arn:aws:s3:::${bucket}/${team}/*` },
    ],
    Version: "2012-10-17",
  });
const corsRule = (team) =>
  `<AllowedMethod>GET</AllowedMethod><AllowedOrigin>https://${team}.example.com</AllowedOrigin><MaxAgeSeconds>0</MaxAgeSeconds>`;
const expiry = (days) =>
  `<NoncurrentVersionExpiration><NoncurrentDays>${days}</NoncurrentDays></NoncurrentVersionExpiration>`;

async function expectUnset(settings: Record<string, string>) {
  for (const [name, code] of Object.entries(settings)) expect((await call(`GET /B?${name}=`, 404)).code).toBe(code);
}

const expectNoneOfOurs = () =>
  expectUnset({
    policy: "NoSuchBucketPolicy",
    cors: "NoSuchCORSConfiguration",
    lifecycle: "NoSuchLifecycleConfiguration",
  });

async function refreshBucket(team) {
  await call("HEAD /B", 200);
  expect((await call("GET /B?acl=", 200)).text).toContain("FULL_CONTROL");
  expect((await call("GET /B?accelerate=", 200)).text).not.toContain("<Status>");
  expect((await call("GET /B?requestPayment=", 200)).text).toContain("<Payer>BucketOwner</Payer>");
  expect((await call("GET /B?logging=", 200)).text).not.toContain("LoggingEnabled");
  await expectUnset({
    website: "NoSuchWebsiteConfiguration",
    replication: "ReplicationConfigurationNotFoundError",
    encryption: "ServerSideEncryptionConfigurationNotFoundError",
    "object-lock": "ObjectLockConfigurationNotFoundError",
  });
  expect((await call("GET /B?tagging=", 200)).text).toContain(`<TagSet>${tag(team)}</TagSet>`);
}

async function apply(team, days) {
  await call("PUT /B?policy=", 204, policy(team));
  await call("PUT /B?cors=", 200, document("CORSConfiguration", `<CORSRule>${corsRule(team)}</CORSRule>`));
  await call(`PUT /B/${team}/hello.txt?x-id=PutObject`, 200, "Hello", { "x-amz-tagging": `team=${team}` });
  const rule = `<Rule><Filter><Prefix></Prefix></Filter><ID>old-versions</ID>${expiry(days)}<Status>Enabled</Status></Rule>`;
  await call("PUT /B?lifecycle=", 200, document("LifecycleConfiguration", rule), MINIMUM);
}

async function refresh(team, days) {
  await refreshBucket(team);
  expect((await call("GET /B?versioning=", 200)).text).toContain("<Status>Enabled</Status>");
  expect((await call("GET /B?policy=", 200)).text).toBe(policy(team));
  const cors = (await call("GET /B?cors=", 200)).text;
  for (const element of corsRule(team).split(/(?<=>)(?=<)/)) expect(cors).toContain(element);
  const lifecycle = await call("GET /B?lifecycle=", 200);
  expect(lifecycle.headers).toMatchObject(MINIMUM);
  for (const element of ["<ID>old-versions</ID>", "<Filter>", expiry(days)]) expect(lifecycle.text).toContain(element);
  await call(`HEAD /B/${team}/hello.txt`, 200);
  expect((await call(`GET /B/${team}/hello.txt?tagging=`, 200)).text).toContain(tag(team));
}

async function destroyObject(team) {
  const { text } = await call(`GET /B?prefix=${team}%2Fhello.txt&versions=`, 200);
  const [, version] = /<VersionId>(.*?)</.exec(text)!;
  await call(`DELETE /B/${team}/hello.txt?versionId=${encodeURIComponent(version)}&x-id=DeleteObject`, 204);
}

test("a bucket is created, refreshed, changed and destroyed", async () => {
  await call("HEAD /B", 404);
  await call("PUT /B", 200, document("CreateBucketConfiguration", `<Tags>${tag("web")}</Tags>`), {
    "x-amz-acl": "private",
  });
  await refreshBucket("web");
  await expectNoneOfOurs();
  await call("PUT /B?versioning=", 200, versioning("Enabled"));
  await apply("web", 30);
  await refresh("web", 30);

  await destroyObject("web");
  await call("PUT /B?tagging=", 204, document("Tagging", `<TagSet>${tag("ops")}</TagSet>`));
  await apply("ops", 7);
  await refresh("ops", 7);

  for (const setting of ["policy", "cors", "lifecycle"]) await call(`DELETE /B?${setting}=`, 204);
  await expectNoneOfOurs();
  await destroyObject("ops");
  await call("PUT /B?versioning=", 200, versioning("Suspended"));
  await call("DELETE /B", 204);
  await call("HEAD /B", 404);
});
