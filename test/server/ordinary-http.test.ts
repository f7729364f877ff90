// What proxies, pools and people's file names send, through the whole server.
import { once } from "node:events";
import { rm } from "node:fs/promises";
import { connect } from "node:net";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Wire } from "../http/wire.js";
import { ENGINES, HAS_UWS } from "../support/engines.js";
import { send, signV4 } from "../support/raw.js";
import { ROOT_KEY, scratchFolder, startTestServer, type TestServer } from "../support/server.js";
import { startProgram } from "./program.js";

const bytes = (text: string) => Buffer.from(text).toString("latin1");

async function wireTo(url: string) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  await once(socket, "connect");
  onTestFinished(() => void socket.destroy());
  return new Wire(socket);
}

const head = (line: string, headers: object) =>
  [line, ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`), "", ""].join("\r\n");

describe("node:http", () => {
  let rig: TestServer;
  const signed = (method: string, path: string, headers = {}) => signV4(rig.url, ROOT_KEY, { method, path, headers });
  beforeAll(async () => {
    rig = await startTestServer({ idleTimeoutSeconds: 620, domain: "s3.test" });
    await send(rig.url, signed("PUT", "/plain"));
    await send(rig.url, { ...signed("PUT", "/plain/key"), body: "hello" });
  });
  afterAll(() => rig.close());

  test("is chosen by idleTimeoutSeconds, which replies announce", async () => {
    expect(rig.server.engine).toBe("node");
    expect((await send(rig.url, { path: "/~config" })).headers["keep-alive"]).toBe("timeout=620");
    await expect(startTestServer({ idleTimeoutSeconds: 620, http: "uws" })).rejects.toThrow("fixed idle time");
  });

  test.each(["GET /~config", "OPTIONS /"])("answers HAProxy's check %s, in HTTP/1.0 with no Host", async (line) => {
    const wire = await wireTo(rig.url);
    expect((await wire.send(head(`${line} HTTP/1.0`, {})).reply()).status).toBe(200);
    await wire.closed;
  });

  test("stores and serves in HTTP/1.0", async () => {
    const { headers } = signed("PUT", "/plain/old", { "content-length": "3" });
    const put = await (await wireTo(rig.url)).send(`${head("PUT /plain/old HTTP/1.0", headers)}old`).reply();
    const get = head("GET /plain/old HTTP/1.0", signed("GET", "/plain/old").headers);
    expect([put.status, (await (await wireTo(rig.url)).send(get).reply()).body]).toEqual([200, "old"]);
  });

  test.each([
    ["http://s3.test/plain/key", "s3.test", "s3.test", "/plain/key"],
    ["HTTP://S3.test:80/plain/key", "s3.test", "s3.test", "/plain/key"],
    ["http://plain.s3.test/key", "elsewhere", "plain.s3.test", "/key"],
  ])("takes the target %s beside Host: %s", async (target, host, signedHost, path) => {
    const { headers } = signed("GET", path, { host: signedHost });
    const reply = await (await wireTo(rig.url)).send(head(`GET ${target} HTTP/1.1`, { ...headers, host })).reply();
    expect(reply).toMatchObject({ status: 200, body: "hello" });
  });

  test("takes a target that has a query and no path", async () => {
    const options = { path: "/", query: "prefix=ke", headers: { host: "plain.s3.test" } };
    const request = head("GET http://plain.s3.test?prefix=ke HTTP/1.1", signV4(rig.url, ROOT_KEY, options).headers);
    expect((await (await wireTo(rig.url)).send(request).reply()).body).toContain("<Key>key</Key>");
  });

  // The UTF-8 of à ends in the byte that Latin-1 takes for a space.
  test.each(["报告.txt", "voilà", "é"])("keeps the metadata %s", async (text) => {
    const put = await send(rig.url, { ...signed("PUT", "/plain/named", { "x-amz-meta-name": bytes(text) }), body: "" });
    const { headers } = await send(rig.url, signed("HEAD", "/plain/named"));
    expect([put.status, headers["x-amz-meta-name"]]).toEqual([200, bytes(text)]);
  });

  test("does not blame a header for a wrong secret", async () => {
    const options = { path: "/plain/key", headers: { "x-amz-meta-name": "a" } };
    const { code, text } = await send(rig.url, signV4(rig.url, { ...ROOT_KEY, secret: "wrong" }, options));
    expect([code, text.includes("uWebSockets")]).toEqual(["SignatureDoesNotMatch", false]);
  });
});

test.runIf(HAS_UWS)(
  "a header that uWebSockets.js may have cut is named in the error, and once in the log",
  async () => {
    const data = await scratchFolder();
    onTestFinished(() => rm(data, { recursive: true }));
    const args = ["dist/src/cli/bin.cjs", "serve", "--port", "0", "--threads", "2", "--data", data];
    const program = startProgram(process.execPath, args, { env: { CISTERN_TRUSTED_PROXIES: "127.0.0.1" } });
    const { url, key } = await program.serving();
    for (let round = 0; round < 8; round++) {
      const options = { method: "PUT", path: "/b/k", headers: { "x-amz-meta-name": bytes("报告.txt") } };
      const { code, text } = await send(url, signV4(url, key, options));
      expect(code).toBe("SignatureDoesNotMatch");
      expect(text).toMatch(/If x-amz-meta-name begins or ends with a non-ASCII.*--http node/);
    }
    const plain = await send(url, signV4(url, { ...key, secret: "wrong" }, { path: "/b/k" }));
    expect([plain.code, plain.text.includes("non-ASCII")]).toEqual(["SignatureDoesNotMatch", false]);
    expect((await program.stop("SIGINT")).stderr.match(/non-ASCII.*--http node/g)).toHaveLength(1);
  },
);

test.each(ENGINES)("with %s, S3 and Cloud Files are served by every thread", async (http) => {
  const data = await scratchFolder();
  onTestFinished(() => rm(data, { recursive: true }));
  const args = ["dist/src/cli/bin.cjs", "serve", "--port", "0", "--threads", "3", "--data", data, "--http", http];
  const program = startProgram(process.execPath, ["--require", "./test/server/name-thread.cjs", ...args], {
    env: { CISTERN_ACCESS_LOG: "true" },
  });
  await program.serving();
  const { addresses } = JSON.parse(/^.*"Serving".*$/m.exec(program.output.stderr)![0]);
  for (const listener of ["s3", "cloudFiles"]) {
    const threads = async () => {
      await Promise.all(Array.from({ length: 24 }, () => send(addresses[listener], { path: "/~config" })));
      return new Set(program.output.stderr.match(new RegExp(`"listener":"${listener}".*?"thread \\d+`, "g"))).size;
    };
    await expect.poll(threads, { timeout: 30_000, interval: 10 }).toBe(3);
  }
  expect((await program.stop("SIGINT")).code).toBe(0);
});
