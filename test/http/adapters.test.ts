import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { readWhole } from "../../dist/src/base/bytes.js";
import type { Handler, HttpRequest } from "../../dist/src/http/types.js";
import { countingSource, ENGINES, gate, MIB, serve, type Wire } from "./wire.js";

const bytes = (text: string) => Buffer.from(text).toString("latin1");
const ok = (body = "ok") => ({ status: 200, headers: {}, body });
const echo: Handler = async ({ body }) => ({ status: 200, headers: {}, body: await readWhole(body, 64 * MIB) });

describe.each(ENGINES)("%s", (engine) => {
  let server: Awaited<ReturnType<typeof serve>>;
  let handler: Handler;
  let seen: HttpRequest | undefined;
  let wire: Wire;

  beforeAll(async () => {
    server = await serve(engine, (request) => {
      if (request.path === "/ping") return Promise.resolve(ok("pong"));
      seen = request;
      return handler(request);
    });
  });
  afterAll(() => server.close(0));
  beforeEach(async () => {
    handler = echo;
    seen = undefined;
    server.errors.length = 0;
    wire = await server.connect();
    return () => void wire.socket.destroy();
  });

  async function expectReusable() {
    expect(await wire.request("GET /ping").reply()).toMatchObject({ status: 200, body: "pong" });
  }

  describe("requests", () => {
    test("arrive as sent", async () => {
      handler = async (request) => ok(request.peerAddress());
      const reply = await wire.request("COPY //a/../b%2F+?x=%20&y+?", "X-A: 1", "x-a: 2", "__proto__: p").reply();
      expect(reply.body).toBe("127.0.0.1");
      expect(seen).toMatchObject({ method: "COPY", path: "//a/../b%2F+", query: "x=%20&y+?", secure: false });
      expect(Object.entries(seen!.headers).sort()).toEqual([
        ["__proto__", "p"],
        ["host", "test"],
        ["x-a", "1,2"],
      ]);
      expect(["constructor", "toString"].filter((name) => name in seen!.headers)).toEqual([]);
    });

    test("with unescaped bytes in the target are passed on by uws and refused by node", async () => {
      const text = bytes("aé日本z");
      const { status } = await wire.request(`GET /${text}?${text}`).head();
      expect([status, seen?.path, seen?.query]).toEqual(
        engine === "uws" ? [200, `/${text}`, text] : [400, undefined, undefined],
      );
    });

    test("have byte strings as header values", async () => {
      const text = bytes("aé日本z");
      await wire.request("GET /", `a: ${text}`, "b: a\xe9z", `c: ${text}`, `c: ${text}`, "d:").reply();
      expect({ ...seen!.headers }).toEqual({ host: "test", a: text, b: "a\xe9z", c: `${text},${text}`, d: "" });
    });

    test("may have 32 KiB of headers, in pieces", async () => {
      wire.send(`GET / HTTP/1.1\r\nHost: test\r\nbig: ${"x".repeat(16_000)}`);
      await sleep(20);
      await wire.send(`${"x".repeat(16_700)}\r\n\r\n`).reply();
      expect(seen!.headers.big).toHaveLength(32_700);
    });

    test("may have many headers", async () => {
      const count = engine === "node" ? 2500 : 90;
      await wire.request("GET /", ...Array.from({ length: count }, (_, n) => `h${n}: v`)).reply();
      expect(Object.keys(seen!.headers)).toHaveLength(count + 1);
    });

    test.each([
      [["Content-Length: 1", "Content-Length: 2"]],
      [["Content-Length: 0", "Content-Length: 2"]],
      [["Content-Length: -1"]],
      [["Content-Length: 2", "Transfer-Encoding: chunked"]],
      [["a: x\x7fy"]],
      [["Host: other"]],
      [["Host: test"]],
    ])("with %j are refused", async (headers) => {
      expect((await wire.request("PUT /", ...headers).head()).status).toBe(400);
      await wire.closed;
      expect(seen).toBeUndefined();
    });
  });

  describe("uploads", () => {
    test.each([0, 1, 70_000, 6 * MIB])("of %i bytes come back whole", async (length) => {
      const body = randomBytes(length).toString("latin1");
      const reply = await wire.request("PUT /", `Content-Length: ${length}`).send(body).reply();
      expect(reply.body === body).toBe(true);
      await expectReusable();
    });

    test.each([
      ["2\r\nab\r\n1\r\nc\r\n0\r\n\r\n", "abc"],
      ["0\r\n\r\n", ""],
    ])("may be chunked: %j", async (sent, body) => {
      expect((await wire.request("PUT /", "Transfer-Encoding: chunked").send(sent).reply()).body).toBe(body);
      await expectReusable();
    });

    test("may ask for HTTP/2, as Java's client does, and go on without it", async () => {
      const upgrade = ["Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAEAAEAA"];
      expect(
        (
          await wire
            .request("PUT /", "Content-Length: 2", ...upgrade)
            .send("hi")
            .reply()
        ).body,
      ).toBe("hi");
      await expectReusable();
    });

    test("get 100 Continue", async () => {
      expect((await wire.request("PUT /", "Content-Length: 2", "Expect: 100-continue").head()).status).toBe(100);
      expect((await wire.send("hi").reply()).body).toBe("hi");
      await expectReusable();
    });

    test("are invited by node only when the handler reads", async () => {
      handler = async () => ({ status: 403, headers: {} });
      const { status } = await wire.request("PUT /", "Content-Length: 2", "Expect: 100-continue").head();
      expect(status).toBe(engine === "node" ? 403 : 100);
    });

    test("wait for a handler that does not read, which keeps its chunk intact", async () => {
      const { open, opened } = gate();
      const body = randomBytes(MIB);
      handler = async (request) => {
        const first = (await request.body.read())!;
        await opened;
        let length = first.length;
        const intact = first.equals(Buffer.concat([body, body]).subarray(0, length));
        for (let chunk = await request.body.read(); chunk; chunk = await request.body.read()) length += chunk.length;
        return ok(`${intact} ${length / MIB}`);
      };
      wire.request("PUT /", `Content-Length: ${64 * MIB}`);
      for (let n = 0; n < 64; n++) wire.send(body);
      await sleep(200);
      expect(wire.socket.writableLength).toBeGreaterThan(32 * MIB);
      open();
      expect((await wire.reply()).body).toBe("true 64");
    });

    test("fail when the client goes away", async () => {
      const failure = gate<unknown>();
      const finished = gate<number>();
      handler = async ({ body }) => {
        await readWhole(body, MIB).catch(failure.open);
        return { ...ok(), onFinish: finished.open };
      };
      wire.request("PUT /", "Content-Length: 10").socket.end("half");
      expect(await failure.opened).toMatchObject({ code: "IncompleteBody" });
      expect(await finished.opened).toBe(0);
    });

    test.each([0, 50])("refused after %i ms leave the connection sound", async (delay) => {
      handler = async () => {
        if (delay) await sleep(delay);
        return { status: 403, headers: {}, body: "no" };
      };
      wire.request("PUT /", `Content-Length: ${8 * MIB}`).send(Buffer.alloc(4 * MIB));
      expect(await wire.reply()).toMatchObject({ status: 403, body: "no" });
      wire.send(Buffer.alloc(4 * MIB));
      await expectReusable();
    });

    test("refused on a closing connection still get their reply", async () => {
      handler = async () => ({ status: 403, headers: {}, body: "no" });
      wire.request("PUT /", `Content-Length: ${16 * MIB}`, "Connection: close").socket.pause();
      expect(await new Promise((resolve) => wire.socket.write(Buffer.alloc(16 * MIB), resolve))).toBeFalsy();
      wire.socket.resume();
      expect(await wire.reply()).toMatchObject({ status: 403, body: "no" });
      await wire.closed;
    });
  });

  describe("replies", () => {
    test.each(["é", ""])("carry header bytes unchanged, with the body %j", async (body) => {
      const headers = { "x-amz-meta-a": bytes("日本"), "content-disposition": bytes("é"), etag: "\xe9", empty: "" };
      handler = async () => ({ status: 200, headers: { ...headers, "content-length": "99" }, body });
      const reply = await wire.request("GET /").reply();
      expect(reply).toMatchObject({ headers: { ...headers, date: expect.stringMatching(/GMT$/) }, body: bytes(body) });
      expect(reply.text).toContain("\r\nx-amz-meta-a: ");
      if (engine === "node") expect(reply.text).toMatch(/\r\nContent-Disposition: .*\r\nETag: /s);
    });

    test.each([{ a: "1\r\nb: 2" }, { a: "1\nb: 2" }, { "a\r\nb": "2" }, { a: "\u010a" }])(
      "with the header %j become 500",
      async (headers) => {
        const source = countingSource(1);
        handler = async () => ({ status: 200, headers, body: source, length: source.length });
        const reply = await wire.request("GET /").reply();
        expect([reply.status, reply.headers.a, reply.headers.b]).toEqual([500, undefined, undefined]);
        await expectReusable();
        expect([server.errors.length, source.closed]).toEqual([1, true]);
      },
    );

    test("announce the idle time, unless the connection ends", async () => {
      const { headers } = await wire.request("GET /ping").reply();
      expect(headers["keep-alive"]).toBe(engine === "uws" ? "timeout=7" : "timeout=75");
      expect((await wire.request("GET /ping", "Connection: close").reply()).headers["keep-alive"]).toBeUndefined();
    });

    test.each([0, 2, MIB])("of %i bytes confirm that the connection ends as the client asked", async (length) => {
      handler = async () => ok("x".repeat(length));
      const { headers, body } = await wire.request("GET /", "Connection: close").reply();
      expect([headers.connection, body.length]).toEqual(["close", length]);
    });

    test("to HEAD announce a length and send nothing", async () => {
      const source = countingSource(1);
      for (const [rest, length] of [
        [{ length: 5 * 2 ** 30 }, 5 * 2 ** 30],
        [{ body: "abc" }, 3],
        [{ body: source, length: 7 }, 7],
      ] as const) {
        handler = async () => ({ status: 200, headers: {}, ...rest });
        expect((await wire.request("HEAD /").head()).headers["content-length"]).toBe(String(length));
        await expectReusable();
      }
      expect(source).toMatchObject({ reads: 0, closed: true });
    });

    test.each([204, 304])("with status %i have no body and no length", async (status) => {
      handler = async () => ({ status, headers: {}, body: "dropped" });
      const head = await wire.request("GET /").head();
      expect(head.status).toBe(status);
      expect(head.text).not.toMatch(/content-length|transfer-encoding/i);
      await expectReusable();
    });

    test.each([
      [96, 256 * 1024],
      [4000, 4000],
    ])("stream %i chunks of %i bytes at the reader's pace", async (chunks, size) => {
      const source = countingSource(chunks, size);
      const onFinish = vi.fn();
      handler = async () => ({ status: 200, headers: {}, body: source, length: source.length, onFinish });
      wire.request("GET /").socket.pause();
      await sleep(200);
      expect(source.reads).toBeLessThan(chunks);
      wire.socket.resume();
      expect(source.holdsAllOf((await wire.reply()).body)).toBe(true);
      await expectReusable();
      expect([onFinish.mock.calls, source.closed]).toEqual([[[source.length]], true]);
    });

    test("let the event loop turn while a source is always ready", async () => {
      const source = countingSource(64);
      const turned = gate<number>();
      handler = async () => {
        setImmediate(() => turned.open(source.reads));
        return { status: 200, headers: {}, body: source, length: source.length };
      };
      wire.request("GET /");
      expect(await turned.opened).toBeLessThanOrEqual(5);
    });

    test("stop when the client goes away", async () => {
      const source = countingSource(4096);
      const finished = gate<number>();
      handler = async () => ({
        status: 200,
        headers: {},
        body: source,
        length: source.length,
        onFinish: finished.open,
      });
      await wire.request("GET /").head();
      wire.socket.destroy();
      expect(await finished.opened).toBeLessThan(source.length);
      expect([source.closed, server.errors]).toEqual([true, []]);
    });

    test.each([
      ["fails", () => Promise.reject(new Error("disk"))],
      ["ends short", async () => undefined],
      ["runs long", async () => Buffer.alloc(100)],
    ])("close the connection when the source %s", async (_, second) => {
      const body = { read: vi.fn(second).mockResolvedValueOnce(Buffer.from("ab")), close: vi.fn() };
      handler = async () => ({ status: 200, headers: {}, body, length: 10 });
      await expect(wire.request("GET /").reply()).rejects.toThrow("connection closed");
      expect(server.errors).toHaveLength(1);
      expect(body.close).toHaveBeenCalled();
    });

    test.each<[string, Handler]>([
      ["the handler rejects", () => Promise.reject(new Error("bug"))],
      ["the source is empty", async () => ({ status: 200, headers: {}, body: countingSource(0), length: 1 })],
      ["the source has no length", async () => ({ status: 200, headers: {}, body: countingSource(1) })],
    ])("are 500 when %s", async (_, failing) => {
      handler = failing;
      expect((await wire.request("GET /").reply()).status).toBe(500);
      expect(server.errors).toHaveLength(1);
      await expectReusable();
    });
  });
});
