import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { query } from "../maintenance/rig.js";
import { md5, outcome } from "../support/s3.js";
import { scratchFolder } from "../support/server.js";
import { Bucket, LARGE, SMALL, SOON, type Subject, startSubject } from "./injection/subject.js";

const FILE = "*/blobs/??/*";
const FOLDER = "*/blobs/??";
const LOG = "*/cistern.db-wal";
const ALWAYS = 1_000_000;

let folder: string;
let server: Subject;
let serial = 0;

const at = (name: string) => join(folder, name);
const hits = () => statSync(at("hits")).size;
const heal = () => rmSync(at("plan"), { force: true });
const logSalt = () => readFileSync(at("data/cistern.db-wal")).toString("hex", 16, 24);

function fail(call: string, glob: string, { skip = 0, count = ALWAYS, code = "EIO" } = {}) {
  writeFileSync(at("hits"), "");
  writeFileSync(at("plan"), [++serial, call, glob, skip, count, constants.errno[code]].join(" "));
}

/** Its own commit would otherwise take an error that is meant for a request's. */
const collectorRests = () => expect.poll(() => query(at("data"), "SELECT file FROM garbage"), SOON).toEqual([]);

async function crashAndStart() {
  await server?.stop();
  heal();
  const env = { LD_PRELOAD: at("fail.so"), FAIL_PLAN: at("plan"), FAIL_HITS: at("hits"), UV_USE_IO_URING: "0" };
  server = await startSubject(at("data"), env);
}

async function store(key: string, size: number) {
  const body = randomBytes(size);
  expect(await server.put(key, body)).toBe("200");
  return md5(body);
}

beforeAll(async () => {
  folder = await scratchFolder();
  // Needs a C compiler: apt install gcc libc6-dev.
  execFileSync("cc", ["-shared", "-fPIC", "-o", at("fail.so"), "test/faults/injection/fail-calls.c"]);
  await crashAndStart();
  await server.s3.createBucket({ Bucket });
});
afterEach(heal);
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true });
});

test.each([
  ["the first write of the file", LARGE, "write", FILE, {}, "500"],
  ["a later write of the file", LARGE, "write", FILE, { skip: 2 }, "500"],
  ["a write of the file, for lack of space", LARGE, "write", FILE, { skip: 1, code: "ENOSPC" }, "507"],
  ["the sync of the file", LARGE, "sync", FILE, {}, "500"],
  ["the sync of the file, for lack of space", LARGE, "sync", FILE, { code: "ENOSPC" }, "507"],
  ["only a sync in the middle of a long file", 34 << 20, "sync", FILE, { count: 1 }, "500"],
  ["the sync of the folder", LARGE, "sync", FOLDER, {}, "500"],
  ["the write of a large object's commit", LARGE, "write", LOG, {}, "500"],
  ["the middle of a small object's commit", SMALL, "write", LOG, { skip: 3 }, "500"],
  ["a commit, for lack of space", SMALL, "write", LOG, { code: "ENOSPC" }, "507"],
  ["the sync of a large object's commit", LARGE, "sync", LOG, {}, "500"],
  ["only one sync of a small object's commit", SMALL, "sync", LOG, { count: 1 }, "500"],
])("an error in %s is refused, and the old object stays", async (step, size, call, glob, plan, status) => {
  const old = await store(step, Math.min(size, LARGE));
  await server.expectConsistent();
  await collectorRests();
  fail(call, glob, plan);
  expect((await server.put(step, randomBytes(size))).slice(0, 3)).toBe(status);
  expect(hits()).toBeGreaterThan(0);
  expect(await server.digestOf(step)).toBe(old);
  heal();
  await store("next", SMALL);
  expect(await server.health()).toBe(200);
  expect(await server.digestOf(step)).toBe(old);
  expect(await server.remove(step)).toBe("204");
  await server.expectConsistent();
});

test.each([
  ["unlink", FILE],
  ["sync", FOLDER],
])("a clean-up whose %s fails is tried again", async (call, glob) => {
  await store("doomed", LARGE);
  fail(call, glob);
  expect(await server.remove("doomed")).toBe("204");
  await expect.poll(hits, SOON).toBeGreaterThan(1);
  heal();
  await server.expectConsistent();
});

test("after a failed sync nothing is acknowledged until the log has been started afresh", async () => {
  const old = await store("kept", SMALL);
  const salt = logSalt();
  await collectorRests();
  fail("sync", LOG, { count: 1 });
  expect(await server.remove("kept")).toBe("500 InternalError");
  fail("sync", "*/cistern.db");
  expect(await server.put("kept", randomBytes(SMALL))).toBe("503 ServiceUnavailable");
  expect(await server.health()).toBe(503);
  expect(await server.digestOf("kept")).toBe(old);
  heal();
  await expect.poll(server.health, SOON).toBe(200);
  expect(logSalt()).not.toBe(salt);
});

test("a write whose sync failed does not come back over an acknowledged delete", async () => {
  await collectorRests();
  fail("sync", LOG, { count: 1 });
  expect(await server.put("ghost", randomBytes(SMALL))).toBe("500 InternalError");
  // With nothing to delete, this changes no page that would overwrite the failed commit.
  expect(await server.remove("ghost")).toBe("204");
  await crashAndStart();
  expect(await outcome(server.s3.headObject({ Bucket, Key: "ghost" }))).toBe("404");
});

test("a write whose sync failed is whole or absent after a crash", async () => {
  const old = await store("doubtful", LARGE);
  const body = randomBytes(LARGE);
  fail("sync", LOG);
  expect(await server.put("doubtful", body)).toBe("500 InternalError");
  await expect.poll(hits, SOON).toBeGreaterThan(2);
  const salt = logSalt();
  await crashAndStart();
  expect(logSalt()).not.toBe(salt);
  expect([old, md5(body)]).toContain(await server.digestOf("doubtful"));
  await server.expectConsistent();
});
