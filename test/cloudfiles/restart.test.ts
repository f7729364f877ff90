import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { BACKEND, gatewaySettings, startBackend, type TestBackend } from "../support/backend.js";
import { type CloudFiles, login } from "../support/cloud-files.js";
import { blobFiles } from "../support/raw.js";
import { MIB, sdk } from "../support/s3.js";
import { scratchFolder, startTestServer, type TestServer } from "../support/server.js";

let data: string, backend: TestBackend | undefined, running: TestServer, client: CloudFiles;

async function start() {
  running = await startTestServer({ data, threads: 1, ...(backend && gatewaySettings(backend.option)) });
  client = await login(running.server.addresses.cloudFiles);
}

beforeAll(async () => {
  data = await scratchFolder();
  backend = BACKEND && (await startBackend());
  await start();
});

afterAll(async () => {
  await running?.close();
  await backend?.close();
  await rm(data, { recursive: true, force: true });
});

/** How many large bodies the storage holds: files on a disk, or in another backend's bucket. */
async function bodiesKept(Bucket: string) {
  if (!backend || backend.data) return (await blobFiles(backend?.data ?? data)).length;
  const { endpoint, key, secret } = backend!.option;
  const { Contents = [] } = await sdk(endpoint, { id: key, secret }).listObjectsV2({ Bucket });
  return Contents.filter(({ Size }) => Size > 0).length;
}

test("tokens, metadata and expiry outlive a restart, and expired objects free their space", async () => {
  const path = await client.container();
  const { token } = client;
  const expectBodies = (count) => expect.poll(() => bodiesKept(path.slice(1)), { timeout: 45_000 }).toBe(count);
  await client.post("", { "x-account-meta-owner": "me" });
  await client.post(path, { "x-container-meta-book": "MobyDick" });
  await client.put(`${path}/lasting`, { "x-delete-after": "3600" }, randomBytes(MIB));
  await expectBodies(1);
  expect((await client.put(`${path}/before`, { "x-delete-after": "2" }, randomBytes(MIB))).status).toBe(201);

  await running.close();
  await start();
  const oldToken = { "x-auth-token": token };
  expect((await client.head("", oldToken)).headers["x-account-meta-owner"]).toBe("me");
  expect((await client.head(path, oldToken)).headers["x-container-meta-book"]).toBe("MobyDick");
  expect((await client.put(`${path}/after`, { "x-delete-after": "2" }, randomBytes(MIB))).status).toBe(201);
  await expectBodies(1);
  expect((await client.get(path)).text).toBe("lasting\n");
});
