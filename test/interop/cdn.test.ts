import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFile, rm, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { freePorts } from "../../dist/bench/targets/child.js";
import { type Cdn, cdnOf, enable, visit } from "../support/cdn.js";
import { type CloudFiles, login } from "../support/cloud-files.js";
import { scratchFolder, startTestServer } from "../support/server.js";

const stops: (() => Promise<unknown>)[] = [];
afterAll(async () => {
  for (const stop of stops.reverse()) await stop();
});

async function startPeer(command: string, args: string[], port: number) {
  const child = spawn(command, args, { env: { PATH: `${process.env.PATH}:/usr/sbin` } });
  await once(child, "spawn").catch(() => expect.unreachable(`${command} is missing: see the packages in .ci/run`));
  const ended = once(child, "exit");
  const stop = () => {
    child.kill();
    return ended;
  };
  stops.push(stop);
  const peer = { output: "", stop };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (peer.output += text));
  const accepts = async () => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect").catch(() => expect.unreachable(`${command} did not start: ${peer.output}`));
    socket.destroy();
  };
  await vi.waitFor(accepts, { timeout: 60_000, interval: 200 });
  return peer;
}

let files: CloudFiles;
let cdn: Cdn;
let smtp: Awaited<ReturnType<typeof startPeer>>;

beforeAll(async () => {
  const first = await freePorts(3);
  const [publicPort, purgePort, smtpPort] = [first, first + 1, first + 2];
  const running = await startTestServer({
    threads: 1,
    cdn: {
      url: `http://127.0.0.1:${publicPort}`,
      edges: [`http://127.0.0.1:${purgePort}`],
      smtp: { host: "127.0.0.1", port: smtpPort, tls: "none", from: "cdn@example.com" },
    },
  });
  stops.push(running.close);
  files = await login(running.server.addresses.cloudFiles);
  cdn = cdnOf(files);

  const folder = await scratchFolder();
  stops.push(() => rm(folder, { recursive: true }));
  const vcl = join(folder, "varnish.vcl");
  const shipped = await readFile("ops/varnish.vcl", "utf8");
  expect(shipped).toContain('"10.0.0.11:9981"');
  await writeFile(vcl, shipped.replace("10.0.0.11:9981", new URL(running.url).host));
  const sockets = ["-a", `public=127.0.0.1:${publicPort}`, "-a", `purge=127.0.0.1:${purgePort}`, "-T", "none"];
  const flags = ["-j", "none", "-F", "-f", vcl, "-n", join(folder, "work"), "-s", "malloc,16m"];
  await startPeer("varnishd", [...flags, ...sockets], publicPort);
  const mailFlags = ["-u", "-m", "smtpd", "--nosetuid", "--class", "DebuggingServer", `127.0.0.1:${smtpPort}`];
  smtp = await startPeer("python3", mailFlags, smtpPort);
});

async function seen(url: string, headers = {}) {
  const reply = await visit(url, headers);
  return `${reply.status} ${reply.headers["x-cache"]} ${reply.text}`;
}

test("a second GET is a hit, and a purge brings the new bytes under every spelling", async () => {
  const container = await files.container(["a", "b"]);
  const url = await enable(cdn, container);
  const spellings = [`${url}/a`, `${url}/%61`, `${url}/a?v=1`];
  for (const spelling of spellings) expect(await seen(spelling)).toBe("200 MISS a");
  await visit(`${url}/b`);
  await files.put(`${container}/a`, {}, "newer");
  expect(await seen(`${url}/a`, { cookie: "c=1", host: "ssl.cdn.test" })).toBe("200 HIT a");

  expect((await cdn("DELETE", `${container}/a`)).status).toBe(204);
  for (const spelling of spellings) expect(await seen(spelling)).toBe("200 MISS newer");
  expect(await seen(`${url}/b`)).toBe("200 HIT b");
  expect(await seen(`${url}/a`, { range: "bytes=1-2" })).toBe("206 HIT ew");
  const { etag } = (await visit(`${url}/a`)).headers;
  expect(await seen(`${url}/a`, { "if-none-match": etag })).toBe("304 HIT ");
});

test("a disabled container stays in the cache until it is purged, and others stay after", async () => {
  const [container, bystander] = [await files.container(["a", "b"]), await files.container(["a"])];
  const [url, kept] = [await enable(cdn, container), await enable(cdn, bystander)];
  for (const object of [`${url}/a`, `${url}/b`, `${kept}/a`]) await visit(object);
  await cdn("POST", container, { "x-cdn-enabled": "False" });
  expect(await seen(`${url}/a`)).toBe("200 HIT a");

  expect((await cdn("DELETE", container)).status).toBe(204);
  for (const key of ["a", "b"]) expect(await seen(`${url}/${key}`)).toBe("404 MISS Not found.");
  expect(await seen(`${kept}/a`)).toBe("200 HIT a");
  await enable(cdn, container);
  expect(await seen(`${url}/a`)).toBe("200 MISS a");
});

test("the public socket neither purges nor leads to S3", async () => {
  const url = await enable(cdn, await files.container(["a"]));
  await visit(`${url}/a`);
  expect((await visit(`${url}/a`, { "surrogate-key": url.slice(-32) }, "PURGE")).status).toBe(403);
  expect(await seen(`${url}/a`)).toBe("200 HIT a");
  expect((await visit(`${new URL(url).origin}/~config`)).status).toBe(404);
});

test("X-Purge-Email reaches the SMTP server, and a failure to send is told", async () => {
  await enable(cdn, "/news");
  const purge = () => cdn("DELETE", "/news/q3.pdf", { "x-purge-email": "user@example.com, user2@example.com" });
  expect((await purge()).status).toBe(204);
  await vi.waitFor(() => expect(smtp.output).toContain("END MESSAGE"), { timeout: 10_000 });
  expect(smtp.output).toContain("From: cdn@example.com");
  expect(smtp.output).toContain("To: user@example.com, user2@example.com");
  expect(smtp.output).toContain('The object "q3.pdf" in the container "news"');

  await smtp.stop();
  expect(await purge()).toMatchObject({ status: 503, text: expect.stringContaining("The purge is done") });
});
