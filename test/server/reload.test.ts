import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { copyFile, rm, writeFile } from "node:fs/promises";
import { Agent, request } from "node:https";
import { join } from "node:path";
import type { TLSSocket } from "node:tls";
import { afterAll, expect, test } from "vitest";
import { makeCertificate } from "../support/certificate.js";
import { ENGINES } from "../support/engines.js";
import { scratchFolder } from "../support/server.js";
import { startProgram } from "./program.js";

const SOON = { timeout: 20_000, interval: 20 };

const folder = await scratchFolder();
afterAll(() => rm(folder, { recursive: true }));
const certificates = await Promise.all(["a", "b", "c", "d"].map((name) => makeCertificate(folder, name)));
const serials = certificates.map(({ ca }) => new X509Certificate(ca).serialNumber);

const serve = (name: string, args: string[], env = {}) =>
  startProgram(
    process.execPath,
    ["dist/src/cli/bin.cjs", "serve", "--port", "0", "--data", join(folder, name), ...args],
    { env },
  );

/** Which of the certificates served the request. A failed request throws. */
async function servedBy(url: string, agent: Agent | false = false) {
  const [response] = await once(request(`${url}/~config`, { agent, rejectUnauthorized: false }).end(), "response");
  const { serialNumber } = (response.socket as TLSSocket).getPeerCertificate();
  await response.toArray();
  expect(response.statusCode).toBe(200);
  return serials.indexOf(serialNumber);
}

test.each(ENGINES)("%s takes a new certificate at SIGHUP with no failed request, and no bad one", async (http) => {
  const tls = { cert: join(folder, `${http}.crt`), key: join(folder, `${http}.key`) };
  async function install(cert: number, key = cert) {
    await copyFile(certificates[cert].tls.cert, tls.cert);
    await copyFile(certificates[key].tls.key, tls.key);
  }
  await install(0);
  const env = { CISTERN_TLS_CERT: tls.cert, CISTERN_TLS_KEY: tls.key, CISTERN_ACCESS_LOG: "true" };
  const server = serve(http, ["--threads", "2", "--http", http], env);
  const { url } = await server.serving();
  const urls: string[] = Object.values(JSON.parse(/^.*"Serving".*$/m.exec(server.output.stderr)![0]).addresses);
  const inUse = async () => [
    ...new Set(await Promise.all(urls.flatMap((each) => Array.from({ length: 6 }, () => servedBy(each))))),
  ];

  const kept = new Agent({ keepAlive: true, maxSockets: 1, maxCachedSessions: 0 });
  await servedBy(url, kept);
  let running = true;
  const load = Promise.all(
    [kept, false, false, false].map(async (agent: Agent | false) => {
      const seen = new Set<number>();
      for (let count = 0; running && count < 100_000; count++) seen.add(await servedBy(url, agent));
      return [...seen];
    }),
  );
  load.catch(() => {});

  try {
    for (const next of [1, 2, 3]) {
      await install(next);
      void server.stop("SIGHUP");
      await expect.poll(inUse, SOON).toEqual([next]);
    }
    const refusals = () => server.output.stderr.split("the old one stays").length - 1;
    for (const [count, spoil] of [
      () => install(0, 1),
      () => writeFile(tls.cert, "junk"),
      () => rm(tls.cert),
    ].entries()) {
      await spoil();
      void server.stop("SIGHUP");
      await expect.poll(refusals, SOON).toBe(count + 1);
      expect(await inUse()).toEqual([3]);
    }
  } finally {
    running = false;
  }
  expect((await load)[0]).toEqual([0]);
  const { code, stderr } = await server.stop("SIGINT");
  expect([code, new Set(stderr.match(/"peer":"[^"]*"/g))]).toEqual([0, new Set(['"peer":"127.0.0.1"'])]);
});

test("without a certificate, SIGHUP ends nothing", async () => {
  const server = serve("plain", ["--threads", "1"]);
  const { url } = await server.serving();
  void server.stop("SIGHUP");
  await expect.poll(() => server.output.stderr, SOON).toContain("no certificate to reload");
  expect((await fetch(`${url}/~config`)).status).toBe(200);
});
