import { execFileSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import ids from "../fixtures/format-1.json";
import { checkContents } from "../fixtures/format-1-checks.js";
import { scratchFolder, startTestServer } from "../support/server.js";
import { cistern, pathOf, query } from "./rig.js";

let data: string;
let running: any;
let leftovers: string[];

beforeAll(async () => {
  data = await scratchFolder();
  execFileSync("tar", ["-xzf", "test/fixtures/format-1.tar.gz", "-C", data]);
  const unused = query(data, "SELECT file FROM reserved UNION ALL SELECT file FROM garbage");
  leftovers = unused.map((file) => pathOf(data, file)).filter((path) => existsSync(path));
  running = await startTestServer({ data, threads: 1, keyID: undefined, secretID: undefined });
});

afterAll(async () => {
  await running?.close();
  rmSync(data, { recursive: true, force: true });
});

checkContents(ids, () => running);

test("the reserved file and the garbage are removed, and the rest passes the check", async () => {
  expect(leftovers).toHaveLength(2);
  await expect.poll(() => leftovers.filter((path) => existsSync(path)), { timeout: 30_000 }).toEqual([]);
  const { code, stdout } = await cistern("check", "--data", data);
  expect([code, stdout]).toEqual([0, expect.stringContaining("no damage, no strays")]);
});
