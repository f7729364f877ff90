import { stat } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startProgram } from "../server/program.js";
import { BACKEND } from "../support/backend.js";
import { newBucket, outcome, sdk } from "../support/s3.js";
import { ROOT_KEY, startTestServer } from "../support/server.js";

let running;
beforeAll(async () => {
  // On disk the command finds a generated key in the data folder.
  running = await startTestServer({ threads: 1, ...(!BACKEND && { keyID: undefined, secretID: undefined }) });
});
afterAll(() => running?.close());

function cistern(line: string) {
  const key = BACKEND && { CISTERN_ACCESS_KEY: ROOT_KEY.id, CISTERN_SECRET_KEY: ROOT_KEY.secret };
  const env = { ...key, CISTERN_ADMIN_URL: running.server.addresses.admin, CISTERN_DATA: running.data };
  return startProgram(process.execPath, ["dist/src/cli/bin.cjs", ...line.split(" ")], { env }).ended;
}

test("an operator sets up an account, limits it and revokes its key", async () => {
  expect(await cistern("account create app --email app@example.com")).toMatchObject({ code: 0, stderr: "" });
  const key = JSON.parse((await cistern("key create app --json")).stdout);
  const s3 = sdk(running.url, key);
  const Bucket = await newBucket(s3);
  expect((await cistern("quota set app --bytes 50GB")).stdout).toContain(" 50000000000 bytes");
  await cistern("quota set app --bytes 1KiB");
  expect(await outcome(s3.putObject({ Bucket, Key: "a", Body: Buffer.alloc(1025) }))).toContain("QuotaExceeded");
  expect((await cistern("quota list")).stdout).toMatch(/^app +\(all\) +0 +1024 +0 +-$/m);
  expect(await cistern("account remove app")).toMatchObject({
    code: 1,
    stderr: "cistern: The account still has buckets.\n",
  });
  await cistern(`key revoke ${key.id}`);
  expect(await outcome(s3.listBuckets({}))).toContain("InvalidAccessKeyId");
});

test("the files that hold secrets are private", async () => {
  for (const name of ["cistern.db", "cistern.db-wal"])
    expect((await stat(join(running.disk, name))).mode & 0o077).toBe(0);
});
