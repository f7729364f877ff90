import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { pino } from "pino";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { createBackendBucket } from "../../dist/drivers/s3/buckets/creation.js";
import { withDefaults } from "../../dist/drivers/s3/options.js";
import { Backend } from "../../dist/drivers/s3/wire/backend.js";
import { chunksOf } from "../../dist/src/base/bytes.js";
import { makeCertificate } from "../support/certificate.js";
import { ROOT_KEY, scratchFolder, startTestServer, type TestServer } from "../support/server.js";
import { expectBytes, MiB, md5, rejectsWith, uniqueName } from "./fixtures.js";

let folder: string, ca: string, running: TestServer;

beforeAll(async () => {
  folder = await scratchFolder();
  const certificate = await makeCertificate(folder);
  ca = certificate.ca;
  running = await startTestServer({ threads: 1, tls: certificate.tls });
});
afterAll(async () => {
  await running.close();
  await rm(folder, { recursive: true });
});

function openBackend() {
  const backend = new Backend(
    withDefaults({ endpoint: running.url, key: ROOT_KEY.id, secret: ROOT_KEY.secret }),
    pino({ enabled: false }),
  );
  onTestFinished(() => backend.close());
  return backend;
}

/** Node reads NODE_EXTRA_CA_CERTS only as it starts, so the certificate is added to each connection instead. */
async function trustedObject() {
  const { connect } = tls;
  const connections = vi.spyOn(tls, "connect").mockImplementation((options: any) => connect({ ...options, ca }));
  onTestFinished(() => connections.mockRestore());
  const backend = openBackend();
  const object = { bucket: uniqueName(), key: "a b/é" };
  await createBackendBucket(backend, object.bucket);
  connections.mockClear();
  return { backend, object, connections };
}

test("a write, a read and an error share one TLS connection", async () => {
  const { backend, object, connections } = await trustedObject();
  await backend.ask({ method: "PUT", ...object }, Buffer.from("secret"));
  await rejectsWith(backend.ask({ method: "GET", ...object, key: "missing" }), "NoSuchKey");
  await expectBytes(backend.send({ method: "GET", ...object }), "secret");
  expect(connections).toHaveBeenCalledTimes(1);
});

test("a large body streams up, and comes back intact to a slow reader", async () => {
  const { backend, object } = await trustedObject();
  const bytes = randomBytes(4 * MiB);
  const feed = async (sink: any) => {
    for (let start = 0; start < bytes.length; start += MiB) await sink.write(bytes.subarray(start, start + MiB));
    return sink.finish();
  };
  const reply = await backend.stream(
    { method: "PUT", ...object, payloadHash: "UNSIGNED-PAYLOAD" },
    { size: bytes.length, feed },
  );
  expect(reply.headers.etag).toBe(`"${md5(bytes)}"`);
  const copies: Buffer[] = [];
  for await (const chunk of chunksOf((await backend.send({ method: "GET", ...object })).body)) {
    await sleep(1);
    copies.push(Buffer.from(chunk));
  }
  expect(md5(Buffer.concat(copies))).toBe(md5(bytes));
});

test("a certificate that is not trusted is refused", async () => {
  await expect(openBackend().ask({ method: "GET", bucket: "b", key: "k" })).rejects.toMatchObject({
    code: "ServiceUnavailable",
    cause: { message: expect.stringContaining("SELF_SIGNED_CERT") },
  });
});
