import { spawn } from "node:child_process";
import { once } from "node:events";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, beforeAll, expect, onTestFinished, test } from "vitest";
import { gatewaySettings } from "../support/backend.js";
import { send, signV4 } from "../support/raw.js";
import { bucketName, MIB, newBucket, outcome, readText } from "../support/s3.js";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";
import { useRig } from "./rig.js";

/** Far above the 2 s that the gateway is given, and below its default of 10 s. */
const OVERDUE_MS = 9000;
const rig = useRig();
const Key = "key";
let Bucket: string, impatient;

beforeAll(async () => {
  Bucket = await newBucket(rig.s3);
  await rig.s3.putObject({ Bucket, Key, Body: "old" });
  impatient = await rig.addGateway({ timeoutSeconds: 2 });
});
afterEach(() => rig.proxy.set("pass"));

const health = async (url: string) => (await fetch(`${url}/~config`)).status;

async function tryEverything(s3) {
  const calls = [
    s3.getObject({ Bucket, Key }),
    s3.putObject({ Bucket, Key, Body: "new" }),
    s3.putObject({ Bucket, Key, Body: Buffer.alloc(MIB) }),
    s3.listObjectsV2({ Bucket }),
    s3.listBuckets({}),
    s3.createBucket({ Bucket: bucketName() }),
  ];
  return [...new Set(await Promise.all(calls.map(outcome)))];
}

test.each(["down", "stall"])("a backend in the state %s gives 503 in time, and the gateway recovers", async (mode) => {
  const { s3, url } = impatient;
  expect(await readText(s3, Bucket, Key)).toBe("old");
  await rig.proxy.set(mode);
  const began = performance.now();
  expect(await Promise.all([health(url), tryEverything(s3)])).toEqual([503, ["503 ServiceUnavailable"]]);
  expect(performance.now() - began).toBeLessThan(OVERDUE_MS);
  await rig.proxy.set("pass");
  await expect.poll(() => health(url), { timeout: OVERDUE_MS }).toBe(200);
  expect(await readText(s3, Bucket, Key)).toBe("old");
});

test("a gateway starts while its backend is down", async () => {
  await rig.proxy.set("down");
  const { s3, url } = await rig.addGateway();
  expect(await health(url)).toBe(503);
  await rig.proxy.set("pass");
  expect(await health(url)).toBe(200);
  expect(await readText(s3, Bucket, Key)).toBe("old");
});

test("SlowDown keeps its meaning", async () => {
  await rig.proxy.set({ status: 503, code: "SlowDown" });
  const calls = [rig.s3.getObject({ Bucket, Key }), rig.s3.listObjectsV2({ Bucket }), rig.s3.listBuckets({})];
  expect(await Promise.all(calls.map(outcome))).toEqual(calls.map(() => "503 SlowDown"));
});

test("a gateway with no root key does not start", async () => {
  const starting = startTestServer({ ...gatewaySettings(rig.option), keyID: undefined, secretID: undefined });
  await expect(starting).rejects.toThrow(/needs keyID/);
});

test("a key that the backend refuses gives 503, and is in no reply or log", async () => {
  const { key } = rig.option;
  const secret = "not-the-backend-secret";
  const folder = await scratchFolder();
  const settings = { ...gatewaySettings({ ...rig.option, secret }), keyID: ROOT_KEY.id, secretID: ROOT_KEY.secret };
  const file = join(folder, "config.json");
  await writeFile(file, JSON.stringify({ ...settings, port: 0, threads: 1, logLevel: "debug", accessLog: true }));
  const program = spawn(process.execPath, ["dist/src/cli/bin.cjs", "serve", "--config", file]);
  const closed = once(program, "close");
  onTestFinished(async () => {
    program.kill();
    await rm(folder, { recursive: true });
  });
  let seen = "";
  for (const output of [program.stdout, program.stderr]) output.on("data", (chunk) => (seen += chunk));
  const address = /"s3":"(http:[^"]+)"/;
  await expect.poll(() => seen, { timeout: 30_000 }).toMatch(address);
  const url = address.exec(seen)![1];

  for (const mode of ["pass", { status: 403, code: "InvalidAccessKeyId", message: key }, "down"]) {
    await rig.proxy.set(mode);
    for (const path of ["/", `/${Bucket}/${Key}`, "/~config"]) {
      const reply: any = await send(url, signV4(url, ROOT_KEY, { path }));
      expect(reply.status).toBe(503);
      seen += reply.text + JSON.stringify(reply.headers);
    }
  }
  program.kill();
  await closed;
  expect(seen).toContain("The backend failed");
  for (const credential of [key, secret]) expect(seen).not.toContain(credential);
});
