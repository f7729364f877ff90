import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { readWhole } from "../../dist/src/base/bytes.js";
import { chooseEngine } from "../../dist/src/http/engine.js";
import { canSharePort } from "../../dist/src/http/listen.js";
import { claimPort } from "../../dist/src/http/port.js";
import { DEFAULT_ENGINE } from "../support/engines.js";
import { countingSource, ENGINES, gate, MIB, serve } from "./wire.js";

const ok = async () => ({ status: 200, headers: {}, body: "ok" });
const node = (...args: string[]) => promisify(execFile)(process.execPath, args, { timeout: 30_000 });

describe.each(ENGINES)("%s", (engine) => {
  test("a port in use is refused, shared or not", async () => {
    const port = await claimPort("127.0.0.1", 0);
    const server = await serve(engine, ok, { port, sharePort: canSharePort(engine) });
    const message = `Cannot listen on 127.0.0.1:${port}: the port is already in use.`;
    await expect(claimPort("127.0.0.1", port)).rejects.toThrow(message);
    await expect(serve(engine, ok, { port })).rejects.toThrow(message);
    await server.close(0);
    expect(await claimPort("127.0.0.1", port)).toBe(port);
  });

  test("canSharePort tells whether a second listener gets the port", async () => {
    const port = await claimPort("127.0.0.1", 0);
    const first = await serve(engine, ok, { port, sharePort: true });
    const second = await serve(engine, ok, { port, sharePort: true }).catch(() => undefined);
    await Promise.all([first.close(0), second?.close(0)]);
    expect(second !== undefined).toBe(canSharePort(engine));
  });

  test.each([2, 8 * MIB])("close lets a running request finish with %i bytes", async (length) => {
    const [entered, proceed] = [gate(), gate()];
    const server = await serve(engine, async ({ path }) => {
      if (path === "/quick") return ok();
      entered.open();
      await proceed.opened;
      return { status: 200, headers: {}, body: Buffer.alloc(length) };
    });
    const [idle, busy] = [await server.connect(), await server.connect()];
    await idle.request("GET /quick").reply();
    busy.request("GET /");
    await entered.opened;
    const closing = server.close(60_000);
    await expect(server.connect()).rejects.toThrow("ECONNREFUSED");
    proceed.open();
    const reply = await busy.reply();
    expect([reply.headers.connection, reply.body.length]).toEqual(["close", length]);
    await Promise.all([closing, idle.closed, busy.closed, server.close(0)]);
  });

  test("close cuts what outlasts the grace period", async () => {
    const [entered, failure] = [gate(), gate<unknown>()];
    const server = await serve(engine, async ({ body }) => {
      entered.open();
      await readWhole(body, MIB).catch(failure.open);
      return ok();
    });
    const wire = (await server.connect()).request("PUT /", "Content-Length: 5");
    await entered.opened;
    await server.close(20);
    await wire.closed;
    expect(await failure.opened).toMatchObject({ code: "IncompleteBody" });
  });

  test("a stalled upload times out, but a slow handler does not", async () => {
    const server = await serve(
      engine,
      async ({ body }) => {
        await sleep(200);
        return { status: 400, headers: {}, body: await readWhole(body, MIB).catch((error) => error.code) };
      },
      { stallTimeoutMs: 100 },
    );
    onTestFinished(() => server.close(0));
    const wire = await server.connect();
    expect((await wire.request("PUT /", "Content-Length: 2").send("ab").reply()).body).toBe("ab");
    const reply = await wire.request("PUT /", "Content-Length: 2").send("a").reply();
    expect(reply).toMatchObject({ body: "RequestTimeout", headers: { connection: "close" } });
    await wire.closed;
  });

  test("a stalled download is dropped", async () => {
    const source = countingSource(4096);
    const finished = gate<number>();
    const reply = { status: 200, headers: {}, body: source, length: source.length, onFinish: finished.open };
    const server = await serve(engine, async () => reply, { stallTimeoutMs: 100 });
    onTestFinished(() => server.close(0));
    const wire = (await server.connect()).request("GET /");
    wire.socket.pause();
    expect(await finished.opened).toBeLessThan(source.length);
    expect(source.closed).toBe(true);
    wire.socket.resume();
    await wire.closed;
  });
});

test("the faster engine is the default", async () => {
  expect((await chooseEngine(undefined)).engine).toBe(DEFAULT_ENGINE);
  expect(await chooseEngine("node")).toEqual({ engine: "node" });
});

test("without a binary the default falls back, and asking for it fails", async () => {
  const script = `
    const { chooseEngine } = await import("${new URL("../../dist/src/http/engine.js", import.meta.url)}");
    console.log(JSON.stringify([await chooseEngine(), await chooseEngine("uws").catch((error) => error.message)]));`;
  const [choice, refusal] = JSON.parse((await node("--no-addons", "--input-type=module", "-e", script)).stdout);
  expect(choice).toEqual({
    engine: "node",
    fallbackReason: expect.stringMatching(/^.*does not load.*docs.production.md.*$/),
  });
  expect(refusal).toContain("does not load");
});

test("a process that starts and closes threads of listeners exits cleanly", async () => {
  const result = await node(fileURLToPath(new URL("threads.mjs", import.meta.url)), DEFAULT_ENGINE);
  expect(result).toEqual({ stdout: "200\n".repeat(3), stderr: "" });
});
