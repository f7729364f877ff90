import { createHmac } from "node:crypto";
import { once } from "node:events";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { GetObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterAll, expect, test } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { withConfigEndpoint } from "../../dist/src/server/config-endpoint.js";
import { createLogger } from "../../dist/src/server/logger.js";
import { DEFAULT_ENGINE } from "../support/engines.js";
import { send, signV4 } from "../support/raw.js";
import { OTHER_KEY, ROOT_KEY, startTestServer } from "../support/server.js";

const server = await startTestServer({ domain: "s3.test" });
afterAll(() => server.close());

const url = `${server.url}/~config`;
const HEALTH = { status: "ok", version: expect.stringMatching(/^\d+\.\d+\.\d+/), driver: "fs" };

function fetchSigned(key: { id: string; secret: string }) {
  const date = new Date().toUTCString();
  const signature = createHmac("sha1", key.secret).update(`GET\n\n\n${date}\n/~config`).digest("base64");
  return fetch(url, { headers: { date, authorization: `AWS ${key.id}:${signature}` } });
}

test("anyone but root gets the health alone", async () => {
  expect(await (await fetch(url)).json()).toEqual(HEALTH);
  expect(await (await fetchSigned(OTHER_KEY)).json()).toEqual(HEALTH);
});

test("HEAD works, and other methods are refused", async () => {
  const head = await fetch(url, { method: "HEAD" });
  expect([head.status, head.headers.get("content-type")]).toEqual([200, "application/json"]);
  const put = await fetch(url, { method: "PUT", body: "{}" });
  expect([put.status, put.headers.get("allow")]).toEqual([405, "GET, HEAD"]);
});

test("root gets the configuration in the file's shape, without a secret", async () => {
  const body = await (await fetchSigned(ROOT_KEY)).text();
  expect(body).not.toMatch(/secret/i);
  const config = JSON.parse(body);
  expect(config).toMatchObject({
    port: Number(new URL(url).port),
    http: DEFAULT_ENGINE,
    threads: 2,
    keyID: ROOT_KEY.id,
    current_driver: "local",
    drivers: [{ local: { type: "fs", option: { root: server.data } } }],
    accounts: [{ name: "other", keys: [{ id: OTHER_KEY.id }] }],
  });
  expect(resolveConfig({ ...config, secretID: "s", accounts: [] }).data).toBe(server.data);
});

test("a wrong signature is refused", async () => {
  const response = await fetchSigned({ ...ROOT_KEY, secret: "wrong" });
  expect(response.status).toBe(403);
  expect(await response.text()).toContain("SignatureDoesNotMatch");
});

test("under a bucket's host name the path is an object's key", async () => {
  const [response] = await once(get(url, { headers: { host: "photos.s3.test:80" } }), "response");
  expect(await text(response)).toMatch(/<Code>(NoSuchBucket|AccessDenied)</);
});

test("MinIO's health checks are answered on every port, also beside a bucket named minio", async () => {
  const signed = (method: string, path: string) => signV4(server.url, ROOT_KEY, { method, path });
  await send(server.url, signed("PUT", "/minio"));
  await send(server.url, { ...signed("PUT", "/minio/health/live"), body: "an object" });
  for (const address of Object.values(server.server.addresses)) {
    for (const name of ["live", "ready", "cluster", "cluster/read"]) {
      for (const method of ["GET", "HEAD"]) {
        expect(await send(address, { method, path: `/minio/health/${name}` })).toMatchObject({ status: 200, text: "" });
      }
    }
  }
  expect((await send(server.url, signed("GET", "/minio/health/live"))).text).toBe("an object");
  const link = await getSignedUrl(server.s3, new GetObjectCommand({ Bucket: "minio", Key: "health/live" }));
  expect(await (await fetch(link)).text()).toBe("an object");
  expect((await send(server.url, { method: "DELETE", path: "/minio/health/live" })).status).toBe(403);
});

test("the server is not healthy before all of its listeners listen", async () => {
  const handler = withConfigEndpoint(() => expect.unreachable(), {
    config: resolveConfig({}),
    driver: { checkHealth: async () => {} },
    log: createLogger("silent"),
    isRoot: () => undefined,
    phase: () => "starting",
  });
  const response = await handler({ method: "GET", path: "/~config", headers: {} });
  expect([response.status, JSON.parse(response.body).status]).toEqual([503, "starting"]);
});

test("a driver that cannot serve gives 503, and keeps its reason out of the reply", async () => {
  const handler = withConfigEndpoint(() => expect.unreachable(), {
    config: resolveConfig({}),
    driver: { checkHealth: () => Promise.reject(new Error("disk gone")) },
    log: createLogger("silent"),
    isRoot: () => undefined,
    phase: () => "serving",
  });
  const response = await handler({ method: "GET", path: "/~config", headers: {} });
  expect([response.status, JSON.parse(response.body)]).toEqual([503, { ...HEALTH, status: "unavailable" }]);
});
