import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, test } from "vitest";
import { readWhole } from "../../dist/src/base/bytes.js";
import { countingSource, ENGINES, MIB, serve } from "./wire.js";

// Left alone, uWebSockets.js drops each of these connections within 12 s.
const PAUSE_MS = 13_000;

describe.concurrent.each(ENGINES)("%s waits", (engine) => {
  let server: Awaited<ReturnType<typeof serve>>;
  const source = countingSource(96);

  beforeAll(async () => {
    server = await serve(engine, async ({ path, body }) => {
      if (path === "/download") return { status: 200, headers: {}, body: source, length: source.length };
      if (path === "/reads-late") await sleep(PAUSE_MS);
      const { length } = await readWhole(body, 16 * MIB);
      if (path === "/answers-late") await sleep(PAUSE_MS);
      return { status: 200, headers: {}, body: String(length) };
    });
  });
  afterAll(() => server.close(0));

  test("for an upload that trickles", async ({ expect }) => {
    const wire = (await server.connect()).request("PUT /", "Content-Length: 2").send("a");
    await sleep(PAUSE_MS);
    expect((await wire.send("b").reply()).body).toBe("2");
  });

  test("for a reader that rests", async ({ expect }) => {
    const wire = (await server.connect()).request("GET /download");
    wire.socket.pause();
    await sleep(PAUSE_MS);
    wire.socket.resume();
    expect(source.holdsAllOf((await wire.reply()).body)).toBe(true);
  });

  // At this pace the kernel wakes the writer less often than the stall timeout.
  test("for a reader that is slow and steady", async ({ expect, onTestFinished }) => {
    const body = Buffer.alloc(16 * MIB);
    const strict = await serve(engine, async () => ({ status: 200, headers: {}, body }), { stallTimeoutMs: 6000 });
    onTestFinished(() => strict.close(0));
    const slowUntil = Date.now() + PAUSE_MS;
    let received = 0;
    const callback = (count: number) => {
      received += count;
      if (received > body.length) socket.destroy();
      if (Date.now() > slowUntil) return true;
      setTimeout(() => socket.resume(), 100);
      return false;
    };
    const socket = connect({
      host: "127.0.0.1",
      port: strict.port,
      onread: { buffer: Buffer.alloc(10_000), callback },
    });
    socket.write("GET / HTTP/1.1\r\nHost: test\r\n\r\n");
    await once(socket, "close");
    expect(received).toBeGreaterThan(body.length);
  });

  test.for(["/reads-late", "/answers-late"])("for a handler that %s", async (path, { expect }) => {
    const wire = (await server.connect()).request(`PUT ${path}`, `Content-Length: ${8 * MIB}`);
    expect((await wire.send(Buffer.alloc(8 * MIB)).reply()).body).toBe(String(8 * MIB));
  });
});
