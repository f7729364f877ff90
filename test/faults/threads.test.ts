import { randomBytes } from "node:crypto";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { PassThrough } from "node:stream";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { DEFAULT_ENGINE, ENGINES } from "../support/engines.js";
import { md5, outcome, sdk } from "../support/s3.js";
import { ROOT_KEY, scratchFolder } from "../support/server.js";
import { Bucket, LARGE, SMALL, SOON, type Subject, startSubject } from "./injection/subject.js";

const LONG = process.env.FAULTS === "long";
const WAYS = ["throw", "exit"];

let folder: string;
let server: Subject;

async function start(flags: string[]) {
  folder = await scratchFolder();
  const preload = `--require ${JSON.stringify(resolve("test/faults/injection/end-thread.cjs"))}`;
  server = await startSubject(join(folder, "data"), { NODE_OPTIONS: preload, END_ORDERS: folder }, flags);
  await server.s3.createBucket({ Bucket });
}

async function stop() {
  await server?.stop();
  rmSync(folder, { recursive: true });
}

async function end(thread: string, way: string) {
  writeFileSync(join(folder, thread), way);
  await expect.poll(() => existsSync(join(folder, thread)), SOON).toBe(false);
}

const orLost = (call: Promise<string>) => call.catch(() => "connection lost");
const writesAgain = () => expect.poll(() => orLost(server.put("after", randomBytes(LARGE))), SOON).toBe("200");
const replacements = () => server.output().split("Replacing a front thread").length - 1;

/** An upload that has its file, and waits for its second half. */
async function halfUpload() {
  await server.expectConsistent();
  const files = server.countFiles();
  const Body = new PassThrough();
  const s3 = sdk(server.url, ROOT_KEY, { requestChecksumCalculation: "WHEN_REQUIRED" });
  const result = orLost(outcome(s3.putObject({ Bucket, Key: "half", Body, ContentLength: 2 * LARGE })));
  Body.write(randomBytes(LARGE));
  await expect.poll(server.countFiles, SOON).toBe(files + 1);
  return { result, finish: () => Body.end(randomBytes(LARGE)) };
}

/** Ends a thread under writes. Each of them must settle, and those that were acknowledged must be there. */
async function endUnderLoad(thread: string, way: string, recovered: () => Promise<unknown>) {
  const acknowledged = new Map<string, string>();
  let running = true;
  const writers = [SMALL, SMALL, SMALL, 100_000].map(async (size) => {
    while (running) {
      const body = randomBytes(size);
      const key = `load/${md5(body)}`;
      if ((await orLost(server.put(key, body))) === "200") acknowledged.set(key, md5(body));
    }
  });
  try {
    await expect.poll(() => acknowledged.size, SOON).toBeGreaterThan(4);
    await end(thread, way);
  } finally {
    running = false;
  }
  await Promise.all(writers);
  await recovered();
  for (const [Key, digest] of acknowledged) expect(await server.digestOf(Key)).toBe(digest);
  await server.expectConsistent();
  for (const { Key } of await server.list()) await server.remove(Key!);
}

describe.each(LONG ? ENGINES : [DEFAULT_ENGINE])("with %s", (engine) => {
  beforeAll(() => start(["--http", engine]));
  afterAll(stop);

  test.each(WAYS)("an ingest worker that ends by %s fails its upload and is replaced", async (way) => {
    const upload = await halfUpload();
    // An order reaches any one worker of the pool, so it is repeated until the upload's own has had it.
    const failures = () => server.output().split("A storage task failed").length;
    for (const before = failures(); failures() === before; ) {
      await end("ingest", way);
      await expect.poll(failures, { timeout: 500 }).toBeGreaterThan(before).catch(String);
    }
    upload.finish();
    expect(await upload.result).toBe("500 InternalError");
    await writesAgain();
    await server.expectConsistent();
  });

  test.each(WAYS)("a commit worker that ends by %s is replaced", async (way) => {
    for (let round = 0; round < (LONG ? 5 : 1); round++) await endUnderLoad("commit", way, writesAgain);
  });

  test.each(WAYS)("a front thread that ends by %s drops its requests and is replaced", async (way) => {
    const before = replacements();
    const upload = await halfUpload();
    await end("first-front", way);
    expect(await upload.result).toBe("connection lost");
    await writesAgain();
    expect(replacements()).toBe(before + 1);
    await server.expectConsistent();
    await endUnderLoad("first-front", way, async () => {
      await expect.poll(replacements, SOON).toBe(before + 2);
      await writesAgain();
    });
  });

  test("the replacement serves Cloud Files and runs the background jobs", async () => {
    const origin = /"cloudFiles":"([^"]+)"/.exec(server.output())![1];
    const login = await fetch(`${origin}/v1.0`, {
      headers: { "x-auth-user": ROOT_KEY.id, "x-auth-key": ROOT_KEY.secret },
    });
    const headers = { "x-auth-token": login.headers.get("x-auth-token")!, "x-delete-after": "1" };
    const url = `${login.headers.get("x-storage-url")}/${Bucket}/brief`;
    await server.expectConsistent();
    const files = server.countFiles();
    expect((await fetch(url, { method: "PUT", headers, body: randomBytes(LARGE) })).status).toBe(201);
    await expect.poll(server.countFiles, SOON).toBe(files);
  });

  test("each replacement in a row waits longer, and the server still stops cleanly", async () => {
    const pauses = [...server.output().matchAll(/"pauseMs":(\d+)/g)].map(([, ms]) => Number(ms));
    expect(pauses).toEqual([50, 100, 200, 400]);
    expect(await server.stop("SIGTERM")).toBe(0);
  });
});

test("while one of two front threads is replaced, the other keeps the port", async () => {
  await start(["--threads", "2"]);
  onTestFinished(stop);
  await end("other-front", "exit");
  await expect.poll(replacements, SOON).toBe(1);
  // A connection that was kept alive may have belonged to the thread that ended.
  expect(await outcome(sdk(server.url).putObject({ Bucket, Key: "meanwhile", Body: "text" }))).toBe("200");
  // Only a replacement can take a second order.
  await end("other-front", "throw");
  await writesAgain();
  expect(await server.stop("SIGTERM")).toBe(0);
});
