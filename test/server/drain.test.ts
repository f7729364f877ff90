import { once } from "node:events";
import { rm } from "node:fs/promises";
import { request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { ENGINES } from "../support/engines.js";
import { send } from "../support/raw.js";
import { scratchFolder } from "../support/server.js";
import { startProgram } from "./program.js";

async function serve(http: string, env) {
  const data = await scratchFolder();
  onTestFinished(() => rm(data, { recursive: true }));
  const args = ["dist/src/cli/bin.cjs", "serve", "--port", "0", "--threads", "1", "--data", data, "--http", http];
  const program = startProgram(process.execPath, args, { env: { CISTERN_AUTH: "disabled", ...env } });
  const { url } = await program.serving();
  await send(url, { method: "PUT", path: "/bucket" });
  const upload = request(`${url}/bucket/key`, {
    method: "PUT",
    headers: { "content-length": 2, expect: "100-continue" },
  });
  await once(upload, "continue");
  upload.write("a");
  const health = () =>
    send(url, { path: "/~config" }).then(
      ({ status }) => status,
      ({ code }) => code,
    );
  return { ...program, url, upload, health };
}

test.each(ENGINES)("%s serves on after SIGTERM until Ctrl-C, and lets an upload finish", async (http) => {
  const { url, upload, health, stop } = await serve(http, { CISTERN_DRAIN_SECONDS: "3600" });
  const ended = stop("SIGTERM");
  await expect.poll(health, { timeout: 10_000 }).toBe(503);
  for (const [method, body, status, length] of [
    ["PUT", "text", 200, "0"],
    ["GET", undefined, 200, "4"],
    ["HEAD", undefined, 200, "4"],
    ["DELETE", undefined, 204, undefined],
  ]) {
    const { headers, ...reply } = await send(url, { method, path: "/bucket/other", body });
    expect([reply.status, headers.connection, headers["content-length"]]).toEqual([status, "close", length]);
  }

  stop("SIGINT");
  await expect.poll(health, { timeout: 10_000 }).toBe("ECONNREFUSED");
  const [reply] = await once(upload.end("b"), "response");
  expect(reply.statusCode).toBe(200);
  expect((await ended).code).toBe(0);
});

test.each(ENGINES)("%s cuts off a request that outlasts the stop timeout, and still exits with 0", async (http) => {
  const { upload, stop } = await serve(http, { CISTERN_DRAIN_SECONDS: "0", CISTERN_STOP_TIMEOUT_SECONDS: "0" });
  const [[error], { code }] = await Promise.all([once(upload, "error"), stop("SIGTERM")]);
  expect([error.code, code]).toEqual(["ECONNRESET", 0]);
});
