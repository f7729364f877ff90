import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { withDefaults } from "../../dist/drivers/s3/options.js";
import { Backend } from "../../dist/drivers/s3/wire/backend.js";
import { chunksOf, readWhole } from "../../dist/src/base/bytes.js";
import { md5, rejectsWith } from "./fixtures.js";

const GET = { method: "GET", bucket: "b", key: "k" } as const;
const ok = (body: string) => `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

/** A backend that answers each request with the next script, and retries with the last. */
async function scripted(...scripts: ((socket: Socket) => unknown)[]) {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.setNoDelay().on("error", () => {}));
    socket.on("data", () => (scripts.length > 1 ? scripts.shift() : scripts[0])?.(socket));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const backend = new Backend(
    withDefaults({ endpoint: `http://127.0.0.1:${(server.address() as any).port}`, key: "k", secret: "s" }),
    pino({ enabled: false }),
  );
  onTestFinished(() => {
    backend.close();
    server.close();
  });
  const text = async () => String(await readWhole((await backend.send(GET)).body, 1000));
  return { backend, sockets, text };
}

test("a reply that comes a byte at a time, after an interim one, is read whole and leaves the connection usable", async () => {
  const { text, sockets } = await scripted(
    async (socket) => {
      for (const byte of `HTTP/1.1 100 Continue\r\n\r\n${ok("first")}`) await sleep(1, socket.write(byte));
    },
    (socket) => socket.write(ok("second")),
  );
  expect([await text(), await text(), sockets.length]).toEqual(["first", "second", 1]);
});

test("an error keeps its code when chunks split it", async () => {
  const chunks = "a\r\n<Code>Slow\r\nb\r\nDown</Code>\r\n0\r\n\r\n";
  const { text } = await scripted((socket) =>
    socket.write(`HTTP/1.1 503 Busy\r\nTransfer-Encoding: chunked\r\n\r\n${chunks}`),
  );
  await rejectsWith(text(), "SlowDown");
});

test("a request on a connection that the backend just closed is sent again", async () => {
  const { text } = await scripted(
    (socket) => socket.write(ok("one")),
    (socket) => socket.destroy(),
    (socket) => socket.write(ok("two")),
  );
  expect([await text(), await text()]).toEqual(["one", "two"]);
});

test.each([
  ["ends short", "HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nshort"],
  ["runs long", "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nlong"],
  ["has no length", "HTTP/1.1 200 OK\r\n\r\nbody"],
  ["is not HTTP", "hello\r\n\r\n"],
])("a reply that %s is a failure", async (_name, reply) => {
  await rejectsWith((await scripted((socket) => socket.end(reply))).text(), "ServiceUnavailable");
});

test("a large body's chunks stay intact while a slow reader holds them", async () => {
  const bytes = randomBytes(6 * 1024 * 1024);
  const { backend } = await scripted((socket) => {
    socket.write(`HTTP/1.1 200 OK\r\nContent-Length: ${bytes.length}\r\n\r\n`);
    socket.write(bytes);
  });
  const copies: Buffer[] = [];
  for await (const chunk of chunksOf((await backend.send(GET)).body)) {
    await sleep(2);
    copies.push(Buffer.from(chunk));
  }
  expect(md5(Buffer.concat(copies))).toBe(md5(bytes));
});
