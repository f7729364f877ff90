import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { rm, writeFile } from "node:fs/promises";
import { Agent, request } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { loadConfig } from "../../dist/src/config/sources.js";
import { makeCertificate } from "../support/certificate.js";
import { ENGINES } from "../support/engines.js";
import { signV4 } from "../support/raw.js";
import { etagOf, MIB, md5, newBucket, sdk } from "../support/s3.js";
import { ROOT_KEY, scratchFolder, startTestServer, type TestServer } from "../support/server.js";

const folder = await scratchFolder();
const { tls, ca } = await makeCertificate(folder);
const stranger = await makeCertificate(folder, "stranger");
afterAll(() => rm(folder, { recursive: true }));

const agent = new Agent({ ca, keepAlive: true });
const ask = async (url, options = {}) =>
  (await once(request(url, { agent, ...options }).end(), "response"))[0].resume();

describe.each(ENGINES)("HTTPS through %s", (http) => {
  let running: TestServer, s3: ReturnType<typeof sdk>, Bucket: string;
  beforeAll(async () => {
    running = await startTestServer({ tls, http, stopTimeoutSeconds: 1 });
    s3 = sdk(running.url, ROOT_KEY, { requestHandler: { httpsAgent: agent } });
    Bucket = await newBucket(s3);
  });
  afterAll(() => running.close());

  /** Pauses after each `stride` bytes, so that the server's socket fills up again and again. */
  async function readSlowly(Key: string, stride: number) {
    const signed = signV4(running.url, ROOT_KEY, { path: `/${Bucket}/${Key}` });
    const [response] = await once(request(running.url, { ...signed, agent }).end(), "response");
    const chunks: Buffer[] = [];
    let sincePause = stride;
    for await (const chunk of response) {
      chunks.push(chunk);
      sincePause += chunk.length;
      if (sincePause < stride) continue;
      sincePause = 0;
      await sleep(30);
    }
    return Buffer.concat(chunks);
  }

  test("every listener speaks it, and nothing else", async () => {
    for (const address of Object.values(running.server.addresses)) {
      expect((await ask(`${address}/~config`)).statusCode).toBe(200);
      await expect(fetch(`${address.replace("https:", "http:")}/~config`)).rejects.toThrow();
    }
  });

  test("Cloud Files and the CDN hand out https URLs that work", async () => {
    const { cloudFiles } = running.server.addresses;
    const login = await ask(`${cloudFiles}/auth/v1.0`, {
      headers: { "x-auth-user": ROOT_KEY.id, "x-auth-key": ROOT_KEY.secret },
    });
    expect(new URL(login.headers["x-storage-url"]).origin).toBe(cloudFiles);
    const published = await ask(`${login.headers["x-cdn-management-url"]}/${Bucket}`, {
      method: "PUT",
      headers: { "x-auth-token": login.headers["x-auth-token"] },
    });
    await s3.putObject({ Bucket, Key: "page", Body: "text" });
    expect((await ask(`${published.headers["x-cdn-uri"]}/page`)).statusCode).toBe(200);
  });

  test("large bodies arrive whole, also at several slow readers at once", async () => {
    const sources = [randomBytes(12 * MIB + 1), randomBytes(9 * MIB + 7), randomBytes(10 * MIB)];
    for (const [index, bytes] of sources.entries()) {
      const upload = { Bucket, Key: `large${index}`, Body: Readable.from([bytes]), ContentLength: bytes.length };
      expect((await s3.putObject(upload)).ETag).toBe(etagOf(bytes));
    }
    const copies = await Promise.all(sources.map((_, index) => readSlowly(`large${index}`, (index + 1) * 500_000)));
    expect(copies.map(md5)).toEqual(sources.map(md5));
  });

  test("a connection that never shakes hands does not hold up a stop", async () => {
    const sockets = Object.values(running.server.addresses).map((url) =>
      connect(Number(new URL(url).port), "127.0.0.1"),
    );
    await Promise.all(sockets.map((socket) => once(socket, "connect")));
    const closed = sockets.map(
      (socket) =>
        new Promise((done) =>
          socket
            .on("error", () => {})
            .on("close", done)
            .resume(),
        ),
    );
    await running.server.close();
    await Promise.all(closed);
    expect(sockets.every((socket) => socket.destroyed)).toBe(true);
  });
});

const brokenChain = join(folder, "chain.crt");
await writeFile(brokenChain, `${ca}-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n`);

test.each([
  ["no key", { cert: tls.cert }, /tls\.key is missing/],
  ["a missing file", { ...tls, cert: join(folder, "absent") }, /tls\.cert must name a file.*ENOENT/],
  ["a key for a certificate", { ...tls, cert: tls.key }, /tls\.cert: .* holds no PEM certificate/],
  ["a certificate for a key", { ...tls, key: tls.cert }, /tls\.key: .* holds no PEM private key/],
  ["another certificate's key", { ...tls, key: stranger.tls.key }, /is not the key of/],
  ["a broken chain", { ...tls, cert: brokenChain }, /cannot be used/],
])("%s stops the start", async (_, tls, message) => {
  await expect(startTestServer({ tls })).rejects.toThrow(message);
});

test("the pair can come from the environment", async () => {
  expect((await loadConfig({}, { CISTERN_TLS_CERT: tls.cert, CISTERN_TLS_KEY: tls.key })).tls).toEqual(tls);
});
