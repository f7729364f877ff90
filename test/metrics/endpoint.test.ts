import { request } from "node:http";
import { CreateBucketCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { signRequest } from "../../dist/src/base/signing.js";
import { adminOf } from "../support/admin.js";
import { OTHER_KEY, ROOT_KEY, startTestServer, type TestServer } from "../support/server.js";
import { samplesOf, scrape, TOKEN } from "./scrape.js";

let rig: TestServer;
beforeAll(async () => {
  rig = await startTestServer({ metricsToken: TOKEN, drivers: [{ local: { type: "fs" } }] });
  await rig.s3.send(new CreateBucketCommand({ Bucket: "private-name" }));
  await rig.s3.send(new PutObjectCommand({ Bucket: "private-name", Key: "a", Body: Buffer.alloc(1000) }));
});
afterAll(() => rig.close());

const samples = async () => samplesOf(await scrape(rig.server.addresses.admin));
const requests = (api: string, operation: string, status: number) =>
  `cistern_requests_total{api="${api}",operation="${operation}",status="${status}"}`;

/** On a connection of its own, so that the requests spread over the threads. */
async function signedGet(url: string, key = ROOT_KEY) {
  const reply = await fetch(url, { headers: { ...signRequest({ method: "GET", url, key }), connection: "close" } });
  return { status: reply.status, text: await reply.text() };
}

test("needs the token or the root signature", async () => {
  const url = `${rig.server.addresses.admin}/metrics`;
  const statusWith = async (headers = {}, method = "GET") => (await fetch(url, { headers, method })).status;
  expect(await statusWith()).toBe(401);
  expect(await statusWith({ authorization: "Bearer wrong" })).toBe(401);
  expect(await statusWith({ authorization: `Bearer ${TOKEN}` })).toBe(200);
  expect(await statusWith({ authorization: `Bearer ${TOKEN}` }, "POST")).toBe(405);
  expect((await signedGet(url)).status).toBe(200);
  expect((await signedGet(url, OTHER_KEY)).status).toBe(403);
  expect((await signedGet(url, { ...ROOT_KEY, secret: "wrong" })).status).toBe(403);
  expect((await signedGet(`${rig.url}/~config`)).text).not.toContain(TOKEN);
});

test("sums requests, bytes and space over the threads", async () => {
  for (let round = 0; round < 20; round++) await signedGet(`${rig.url}/private-name/a`);
  await expect.poll(samples).toMatchObject({
    [requests("s3", "GetObject", 200)]: 20,
    [requests("s3", "PutObject", 200)]: 1,
    'cistern_request_duration_seconds_bucket{api="s3",operation="GetObject",le="300"}': 20,
    'cistern_request_duration_seconds_count{api="s3",operation="GetObject"}': 20,
    cistern_buckets: 1,
    cistern_objects: 1,
    cistern_object_bytes: 1000,
    cistern_commit_queue_changes: 0,
    cistern_storage_up: 1,
    cistern_thread_restarts_total: 0,
  });
  const now = await samples();
  expect(now['cistern_sent_bytes_total{api="s3"}']).toBeGreaterThanOrEqual(20_000);
  expect(now['cistern_received_bytes_total{api="s3"}']).toBeGreaterThanOrEqual(1000);
  expect(now.cistern_disk_free_bytes).toBeLessThan(now.cistern_disk_size_bytes);
});

test("names the operations of every API, also when they fail, and never in a user's words", async () => {
  const { cloudFiles } = rig.server.addresses;
  const login = await fetch(`${cloudFiles}/auth/v1.0`, {
    headers: { "x-auth-user": ROOT_KEY.id, "x-auth-key": ROOT_KEY.secret },
  });
  const headers = { "x-auth-token": login.headers.get("x-auth-token") ?? "" };
  await fetch(`${cloudFiles}/v1/root/private-name/missing`, { headers });
  await fetch(`${cloudFiles}/cdn/v1/root/private-name`, { method: "HEAD", headers });
  await fetch(`${rig.url}/private-name`, { method: "PATCH" });
  await adminOf(rig.server.addresses.admin).ask("GET", "/api/quotas");
  await adminOf(rig.server.addresses.admin, OTHER_KEY).ask("GET", "/api/keys");
  await expect.poll(samples).toMatchObject({
    [requests("cloudfiles", "Login", login.status)]: 1,
    [requests("cloudfiles", "GetObject", 404)]: 1,
    [requests("cdn", "HeadCdnContainer", 404)]: 1,
    [requests("s3", "Other", 405)]: 1,
    [requests("admin", "ListQuotas", 200)]: 1,
    [requests("admin", "ListKeys", 403)]: 1,
    'cistern_request_errors_total{api="cloudfiles",kind="client"}': 1,
    'cistern_request_errors_total{api="cloudfiles",kind="server"}': 0,
  });
  expect(await scrape(rig.server.addresses.admin)).not.toMatch(/private-name|missing|PATCH/);
});

test("shows a running upload, and counts it as 499 when its client leaves", async () => {
  const url = `${rig.url}/private-name/half`;
  const headers = { ...signRequest({ method: "PUT", url, key: ROOT_KEY }), "content-length": 100 };
  const upload = request(url, { method: "PUT", headers }).on("error", () => {});
  upload.write("half");
  await expect.poll(samples).toMatchObject({ cistern_uploads_in_flight: 1, cistern_requests_in_flight: 2 });
  upload.destroy();
  await expect.poll(samples).toMatchObject({ cistern_uploads_in_flight: 0, [requests("s3", "PutObject", 499)]: 1 });
});
