import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, expect, test } from "vitest";
import { login } from "../support/cloud-files.js";
import { send, signV4 } from "../support/raw.js";
import { MIB } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { startMeasured } from "./stress/process.js";
import { LONG } from "./stress/seed.js";

const CONNECTIONS = 5000;
const OPENED_AT_ONCE = 250;
const THREADS = 2;
const BUDGET = 32 * MIB;
/** As docs/limits.md states it. */
const BOUND = 256 * MIB + THREADS * (64 * MIB + BUDGET) + CONNECTIONS * 32 * 1024;
const APIS = ["s3", "cloudFiles"];
const FILLER = Buffer.alloc(MIB, "x");

let server, cloudFiles, container;
let sockets: Socket[] = [];

async function start(settings) {
  server = await startMeasured({ threads: THREADS, ...settings });
  cloudFiles = await login(server.addresses.cloudFiles);
  container = await cloudFiles.container(["small"]);
}

function hangUp() {
  for (const socket of sockets) socket.destroy();
  sockets = [];
}

afterEach(() => {
  hangUp();
  return server?.close();
});

function signed(api, method, key, query = "") {
  const path = `${container}/${key}`;
  if (api === "s3") return signV4(server.addresses.s3, ROOT_KEY, { method, path, query });
  return { method, path: cloudFiles.accountPath + path, headers: { host: "test", "x-auth-token": cloudFiles.token } };
}

const call = (api, method, key, body = undefined) => send(server.addresses[api], { ...signed(api, method, key), body });

/** Sends a head, reads the first piece of the reply, and then stalls. */
async function open(api, { method, path, headers }, length = undefined) {
  const socket = connect(Number(new URL(server.addresses[api]).port), "127.0.0.1").on("error", () => {});
  sockets.push(socket);
  await once(socket, "connect");
  const lines = Object.entries({ ...headers, ...(length && { "content-length": length }) });
  socket.write(`${method} ${path} HTTP/1.1\r\n${lines.map(([name, value]) => `${name}: ${value}\r\n`).join("")}\r\n`);
  const client = { api, method, socket, reply: "", replied: undefined };
  client.replied = new Promise<void>((resolve) => {
    socket.once("close", resolve).once("data", (bytes) => {
      socket.pause();
      client.reply = bytes.toString("latin1", 0, 600);
      resolve();
    });
  });
  return client;
}

async function openMany(count, openOne) {
  const clients = [];
  while (clients.length < count) {
    const length = Math.min(OPENED_AT_ONCE, count - clients.length);
    clients.push(...(await Promise.all(Array.from({ length }, (_, index) => openOne(clients.length + index)))));
  }
  return clients;
}

const statusOf = ({ reply }) => reply.slice(9, 12);

test("stalled readers and slow writers stay within the bound", { timeout: 600_000 }, async () => {
  await start({ requestMemoryBytes: BUDGET });
  const large = Buffer.alloc(32 * MIB, "large");
  expect((await call("s3", "PUT", "large", large)).status).toBe(200);
  const expectLightService = async () => {
    for (const api of APIS) {
      expect((await send(server.addresses[api], { path: "/~config" })).status).toBe(200);
      expect((await call(api, "GET", "small")).text).toBe("small");
    }
  };

  for (let wave = 0; wave < (LONG ? 6 : 1); wave++) {
    const clients = await openMany(CONNECTIONS, async (index) => {
      if (index % 1000 === 999) await expectLightService();
      const api = APIS[index % 2];
      if ((index + 2 * wave) % 4 >= 2) return open(api, signed(api, "GET", "large"));
      const client = await open(api, signed(api, "PUT", `slow-${index}`), 64 * MIB);
      client.socket.write(index < 500 ? FILLER : FILLER.subarray(0, 16 * 1024));
      return client;
    });
    await Promise.all(clients.filter(({ method }) => method === "GET").map(({ replied }) => replied));
    for (let drip = 0; drip < 4; drip++) {
      for (const { method, reply, socket } of clients) if (method === "PUT" && !reply) socket.write(FILLER);
      await expectLightService();
      await sleep(200);
    }

    const refused = clients.filter((client) => statusOf(client) === "503");
    const admitted = clients.filter((client) => statusOf(client) === (client.method === "GET" ? "200" : ""));
    expect(refused.length + admitted.length).toBe(CONNECTIONS);
    expect(admitted.length).toBeGreaterThan(0);
    expect(admitted.length).toBeLessThanOrEqual((THREADS * BUDGET) / (MIB / 2));
    expect(new Set(refused.map(({ api, method }) => api + method)).size).toBe(4);
    expect(refused.filter(({ reply }) => !/^retry-after: 1\r$/im.test(reply))).toEqual([]);
    expect(refused.find(({ api }) => api === "s3").reply).toContain("<Code>SlowDown</Code>");

    hangUp();
    for (const api of APIS) {
      await expect
        .poll(async () => (await call(api, "PUT", "after", large)).status, { timeout: 30_000, interval: 300 })
        .toBeLessThan(300);
      await expect
        .poll(async () => (await call(api, "GET", "after")).bytes.equals(large), { timeout: 30_000 })
        .toBe(true);
    }
  }
  const { peak } = await server.memory();
  console.log(`overload: peak ${Math.round(peak / MIB)} MiB, bound ${Math.round(BOUND / MIB)} MiB`);
  expect(peak).toBeLessThan(BOUND);
});

test("the defaults refuse no ordinary heavy use, even on one thread", async () => {
  await start({ threads: 1 });
  const uploads = await openMany(256, (index) =>
    open(APIS[index % 2], signed(APIS[index % 2], "PUT", `upload-${index}`), MIB + 1),
  );
  const small = await openMany(1000, async (index) => {
    const api = APIS[index % 2];
    return index % 4 < 2 ? open(api, signed(api, "GET", "small")) : open(api, signed(api, "PUT", `s-${index}`), 1);
  });
  for (const { socket } of uploads) socket.write(FILLER);
  const clients = [...uploads, ...small];
  for (const { method, socket } of clients) if (method === "PUT") socket.write("x");
  await Promise.all(clients.map(({ replied }) => replied));
  expect(new Set(clients.map(statusOf))).toEqual(new Set(["200", "201"]));
});

test("a refused body is neither awaited nor kept", async () => {
  await start({ threads: 1 });
  const stranger = { method: "POST", path: `${container}?delete`, headers: { host: "test" } };
  const deletion = await open("s3", stranger, 7 * MIB);
  await deletion.replied;
  expect(statusOf(deletion)).toBe("403");

  const before = await server.memory();
  for (const api of APIS) {
    const client = await open(api, { ...signed(api, "PUT", "refused"), headers: { host: "test" } }, 1024 * MIB);
    await client.replied;
    expect(statusOf(client)).toBe(api === "s3" ? "403" : "401");
    for (let sent = 0; sent < 400; sent++) await new Promise((resolve) => client.socket.write(FILLER, resolve));
  }
  expect((await server.memory()).peak - before.now).toBeLessThan(128 * MIB);
});
