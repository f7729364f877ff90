// What a gateway of the first release stored on its backend.
import { execFileSync } from "node:child_process";
import { rm } from "node:fs/promises";
import { afterAll, beforeAll } from "vitest";
import { checkContents } from "../fixtures/format-1-checks.js";
import ids from "../fixtures/gateway-1.json";
import { gatewaySettings } from "../support/backend.js";
import { scratchFolder, startTestServer, type TestServer } from "../support/server.js";

let data: string, backend: TestServer, gateway: TestServer;

beforeAll(async () => {
  data = await scratchFolder();
  execFileSync("tar", ["-xzf", "test/fixtures/gateway-1.tar.gz", "-C", data]);
  const { key: keyID, secret: secretID } = ids.backendKey;
  backend = await startTestServer({ data, threads: 1, keyID, secretID, drivers: [{ disk: { type: "fs" } }] });
  gateway = await startTestServer({ threads: 1, ...gatewaySettings({ endpoint: backend.url, ...ids.backendKey }) });
});

afterAll(async () => {
  await gateway?.close();
  await backend?.close();
  await rm(data, { recursive: true, force: true });
});

checkContents(ids, () => gateway);
