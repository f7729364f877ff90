import { readFile, rm, stat, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { CreateBucketCommand, GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterAll, expect, test } from "vitest";
import { claimPort } from "../../dist/src/http/port.js";
import { HAS_UWS } from "../support/engines.js";
import { ROOT_KEY, s3Client, scratchFolder } from "../support/server.js";
import { startProgram } from "./program.js";

const folder = await scratchFolder();
afterAll(() => rm(folder, { recursive: true }));

const cistern = (args: string[], env = {}) =>
  startProgram(process.execPath, [resolve("dist/src/cli/bin.cjs"), ...args], { cwd: folder, env });

const object = { Bucket: "kept", Key: "note" };

test("--version and --help", async () => {
  const { version } = JSON.parse(await readFile("package.json", "utf8"));
  expect(await cistern(["--version"]).ended).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect(await cistern(["serve", "-h"]).ended).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("--data DIR"),
  });
});

test.each([
  [[], 2, "must be a command: serve"],
  [["serve", "--prot", "1"], 2, "--prot"],
  [["serve", "--port"], 2, "--port"],
  [["serve", "--port", "x"], 1, "--port must be a whole number"],
])("%j ends with %i and one line", async (args, code, message) => {
  const result = await cistern(args).ended;
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(/^cistern: .*\n$/) });
  expect(result.stderr).toContain(message);
});

test("the first start makes a key, a second server is refused, and a restart keeps key and objects", async () => {
  const first = cistern(["serve", "--port", "0"]);
  const { url, key } = await first.serving();
  expect(first.output.stdout).toContain(HAS_UWS ? "through uWebSockets.js" : "through node:http");
  expect(first.output.stdout).toContain(`${folder}/data (a new, empty store was made here)`);
  expect(first.output.stdout).toContain(`AWS_SECRET_ACCESS_KEY=${key.secret} aws --endpoint-url ${url} `);
  expect((await stat(join(folder, "data/root-key.json"))).mode & 0o777).toBe(0o600);
  await s3Client(url, key).send(new CreateBucketCommand(object));
  await s3Client(url, key).send(new PutObjectCommand({ ...object, Body: "hello" }));

  const { port } = new URL(url);
  const [samePort, sameFolder] = await Promise.all([
    cistern(["serve", "--port", port, "--data", "elsewhere"]).ended,
    cistern(["serve", "--port", "0"]).ended,
  ]);
  expect(samePort).toMatchObject({ code: 1, stderr: expect.stringMatching(`^cistern: .*${port}.*\n$`) });
  expect(sameFolder).toMatchObject({ code: 1, stderr: expect.stringMatching(`^cistern: .*${folder}/data.*\n$`) });

  const stopped = await first.stop("SIGINT");
  expect(stopped.code).toBe(0);
  expect(stopped.stderr).not.toContain(key.secret);

  const second = cistern(["serve", "--port", port, "--http", "node"], {
    CISTERN_DRAIN_SECONDS: "0",
    CISTERN_CLOUD_FILES_PORT: "0",
    CISTERN_ADMIN_PORT: "0",
  });
  expect(await second.serving()).toEqual({ url, key });
  expect(second.output.stdout).toContain("through node:http");
  expect(second.output.stdout + second.output.stderr).not.toContain("empty store");
  const { Body } = await s3Client(url, key).send(new GetObjectCommand(object));
  expect(await Body!.transformToString()).toBe("hello");
  expect((await second.stop("SIGTERM")).code).toBe(0);
});

test("the access log has a line per request, and neither a signature nor a configured secret is shown", async () => {
  const server = cistern(["serve", "--port", "0", "--threads", "1", "--data", "logged"], {
    CISTERN_ACCESS_KEY: ROOT_KEY.id,
    CISTERN_SECRET_KEY: ROOT_KEY.secret,
    CISTERN_ACCESS_LOG: "true",
    CISTERN_LOG_LEVEL: "error",
  });
  const { url } = await server.serving();
  const link = new URL(await getSignedUrl(s3Client(url), new GetObjectCommand(object)));
  const response = await fetch(link);
  const body = await response.arrayBuffer();

  const { stdout, stderr } = await server.stop("SIGINT");
  expect(JSON.parse(stderr)).toMatchObject({
    method: "GET",
    path: "/kept/note",
    query: expect.stringContaining("X-Amz-Signature=REDACTED"),
    status: 404,
    bytesSent: body.byteLength,
    peer: "127.0.0.1",
    requestId: response.headers.get("x-amz-request-id"),
  });
  expect(stderr).not.toContain(link.searchParams.get("X-Amz-Signature"));
  expect(stdout + stderr).not.toContain(ROOT_KEY.secret);
  await expect(stat(join(folder, "logged/root-key.json"))).rejects.toThrow("ENOENT");
});

test("a gateway starts without its backend: alive, not ready, with no data folder and only JSON in its log", async () => {
  const option = {
    endpoint: `http://127.0.0.1:${await claimPort("127.0.0.1", 0)}`,
    key: "K",
    secret: "backend-secret",
  };
  await writeFile(join(folder, "gateway.json"), JSON.stringify({ drivers: [{ backend: { type: "s3", option } }] }));
  const server = cistern(["serve", "--port", "0", "--threads", "2", "--config", "gateway.json"], {
    CISTERN_ACCESS_KEY: ROOT_KEY.id,
    CISTERN_SECRET_KEY: ROOT_KEY.secret,
  });
  const { url } = await server.serving();
  const statusOf = async (path: string) => (await fetch(url + path)).status;
  const paths = ["/minio/health/live", "/minio/health/ready", "/~config"];
  expect(await Promise.all(paths.map(statusOf))).toEqual([200, 503, 503]);
  const { stdout, stderr } = await server.stop("SIGINT");
  expect(stdout + stderr).not.toContain(join(folder, "data"));
  for (const line of stderr.trimEnd().split("\n")) expect(JSON.parse(line)).toHaveProperty("level");
});

test("a thread whose replacements all break stops the whole server with 1, and no abort", async () => {
  const trigger = join(folder, "break");
  const server = cistern(["serve", "--port", "0", "--threads", "2", "--data", "broken"], {
    NODE_OPTIONS: `--require ${JSON.stringify(resolve("test/server/break-front-thread.cjs"))}`,
    BREAK_WHEN: trigger,
  });
  const { url } = await server.serving();
  expect((await fetch(`${url}/~config`)).status).toBe(200);
  await writeFile(trigger, "");
  expect(await server.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/cistern: broken on purpose\n$/) });
});
