import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { rm } from "node:fs/promises";
import { Agent, get } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { fromIterable } from "../../dist/src/base/bytes.js";
import { loadTlsIdentity } from "../../dist/src/config/tls.js";
import { listen } from "../../dist/src/http/listen.js";
import { makeCertificate } from "../support/certificate.js";
import { scratchFolder } from "../support/server.js";
import { ENGINES, MIB } from "./wire.js";

const folder = await scratchFolder();
const { tls, ca } = await makeCertificate(folder);
afterAll(() => rm(folder, { recursive: true }));

const BYTES = randomBytes(8 * MIB + 3);
// Around a TLS record and the engine's cork buffer, which are both 16 KiB.
const PATTERNS = [[1000], [16_383, 16_384, 16_385], [1, 70_000, 9000, 300_000], [MIB]];

async function* inPieces(sizes: number[]) {
  for (let at = 0, turn = 0; at < BYTES.length; turn++) {
    const piece = BYTES.subarray(at, at + sizes[turn % sizes.length]);
    at += piece.length;
    yield piece;
  }
}

test.each(ENGINES)(
  "%s sends pieces of any size to a TLS reader that lags, and keeps the connection",
  async (engine) => {
    const errors: unknown[] = [];
    const listener = await listen(engine, {
      host: "127.0.0.1",
      port: 0,
      sharePort: false,
      stallTimeoutMs: 30_000,
      tls: await loadTlsIdentity(tls),
      onError: (error) => errors.push(error),
      handler: async ({ query }) => ({
        status: 200,
        headers: {},
        length: BYTES.length,
        body: fromIterable(inPieces(query.split(",").map(Number))),
      }),
    });
    onTestFinished(() => listener.close(0));

    async function download(sizes: number[]) {
      const agent = new Agent({ ca, keepAlive: true, maxSockets: 1 });
      for (const reused of [false, true]) {
        const request = get(`https://127.0.0.1:${listener.port}/?${sizes}`, { agent });
        const [response] = await once(request, "response");
        const chunks: Buffer[] = [];
        await sleep(150);
        for await (const chunk of response) if (chunks.push(chunk) % 32 === 0) await sleep(5);
        expect([Buffer.concat(chunks).equals(BYTES), request.reusedSocket]).toEqual([true, reused]);
      }
    }
    await Promise.all(PATTERNS.map(download));
    expect(errors).toEqual([]);
  },
);
