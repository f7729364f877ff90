import { rmSync } from "node:fs";
import { resolve } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { loadConfig } from "../../dist/src/config/sources.js";
import { checkDeclarations } from "../../dist/src/s3/declared/set-up.js";
import { startProgram } from "../server/program.js";
import { sdk } from "../support/s3.js";
import { startTestServer } from "../support/server.js";
import { useFiles } from "./files.js";

const { folder, file } = useFiles();
const expiring = (more) => ({ lifecycle: [{ Status: "Enabled", Filter: {}, Expiration: { Days: 1 }, ...more }] });

test("CISTERN_BUCKETS names buckets, and answers for a wrong one", async () => {
  expect((await loadConfig({}, { CISTERN_BUCKETS: "one, two," })).buckets).toEqual([
    { name: "one", account: "root" },
    { name: "two", account: "root" },
  ]);
  await expect(loadConfig({}, { CISTERN_BUCKETS: "one,My_Bucket" })).rejects.toThrow(
    /^In CISTERN_BUCKETS, "My_Bucket" is no bucket name/,
  );
});

test.each([
  [{}, "buckets must be a list"],
  [[{ public: true }], "buckets[0].name is missing"],
  [["one", { name: "one" }], 'buckets[1] ("one") repeats buckets[0]'],
  [[{ name: "one", pubic: true }], '"buckets[0].pubic" is not a setting'],
  [[{ name: "one", cors: "*" }], "buckets[0].cors must be a list of rules"],
])("%j is refused: %s", (buckets, message) => {
  expect(() => resolveConfig({ buckets })).toThrow(message);
});

test.each([
  [{ objectLock: true, versioning: false }, "Object lock needs versioning"],
  [{ policy: "{" }, "not valid JSON"],
  [{ policy: { Id: "x".repeat(30_000) } }, "at most 20480 bytes"],
  [
    { policy: { Statement: { Effect: "Allow", Principal: "*", Action: "s3:*", Resource: "arn:aws:s3:::x" } } },
    "not this",
  ],
  [{ cors: [{ AllowedOrigins: ["*"], AllowedMethods: ["PATCH"] }] }, '"PATCH" is not one of'],
  [{ cors: [{ AllowedOrigins: "*", AllowedMethods: ["GET"] }] }, "AllowedOrigins must be a list"],
  [{ cors: { Rules: [] } }, "needs CORSRule"],
  [expiring({ Expiration: { Days: 0 } }), "Days must be from 1"],
  [expiring({ Transitions: [{ Days: 1, StorageClass: "GLACIER" }] }), "Transitions are not implemented"],
  [expiring({ Filter: { prefix: "logs/" } }), "Filter cannot hold prefix"],
  [expiring({ Filter: { "Prefix ": "logs/" } }), 'Filter cannot hold "Prefix "'],
  // Read as an empty filter, each of these would expire the whole bucket.
  ...["logs/", [], null].map((Filter) => [expiring({ Filter }), "Filter must be an object"]),
  ...[{}, [], null].map((Prefix) => [expiring({ Filter: { Prefix } }), "must be text"]),
  [expiring({ Filter: { And: { Tags: [] } } }), "Tags must be a list"],
])("settings that S3 would not take are refused with the bucket's name (%#)", (settings, reason) => {
  const { buckets } = resolveConfig({ buckets: [{ name: "one", ...(settings as object) }] });
  expect(() => checkDeclarations(buckets)).toThrow(new RegExp(`"one".*${reason}`));
});

test('a repeated start changes nothing, and warns of a bucket that "public": false leaves public', async () => {
  const buckets = [
    { name: "open", public: true, ...expiring({}) },
    { name: "shut", public: false },
  ];
  const config = file("cistern.json", JSON.stringify({ data: `${folder}/data`, port: 0, threads: 1, buckets }));
  async function logOfRun() {
    const program = startProgram(process.execPath, ["dist/src/cli/bin.cjs", "serve", "-f", config], { env: {} });
    const { url, key } = await program.serving();
    await sdk(url, key).putBucketAcl({ Bucket: "shut", ACL: "public-read" });
    return (await program.stop("SIGINT")).stderr.split("\n").filter((line) => line.includes("declared"));
  }
  expect(await logOfRun()).toEqual(Array(2).fill(expect.stringContaining("Made a declared bucket")));
  expect(await logOfRun()).toEqual([expect.stringMatching(/"bucket":"shut".*stays public/)]);
});

const statusOf = (url: string) =>
  fetch(`${url}/~config`).then(
    ({ status }) => status,
    () => "closed",
  );

test("a server is ready again after its threads were replaced", async () => {
  const trigger = `${folder}/break`;
  const env = {
    CISTERN_BUCKETS: "one",
    NODE_OPTIONS: `--require ${JSON.stringify(resolve("test/server/break-front-thread.cjs"))}`,
    BREAK_WHEN: trigger,
  };
  const line = ["dist/src/cli/bin.cjs", "serve", "--port=0", "--threads=1", `--data=${folder}/replaced`];
  const program = startProgram(process.execPath, line, { env });
  const { url } = await program.serving();
  file("break", "");
  const patience = { timeout: 30_000, interval: 20 };
  await vi.waitFor(() => expect(program.output.stderr).toContain("Replacing a front thread"), patience);
  rmSync(trigger);
  await vi.waitFor(async () => expect(await statusOf(url)).not.toBe(200), patience);
  await vi.waitFor(async () => expect(await statusOf(url)).toBe(200), patience);
});

test("a driver module gets its buckets, and refuses their settings by name", async () => {
  const drivers = [{ mine: { type: "module", module: "./docs/examples/memory-driver.cjs" } }];
  const running = await startTestServer({ drivers, threads: 1, buckets: ["one"] });
  onTestFinished(() => running.close());
  expect((await sdk(running.url).listBuckets()).Buckets).toMatchObject([{ Name: "one" }]);
  const buckets = [{ name: "two", public: true }];
  await expect(startTestServer({ drivers, threads: 1, data: folder, buckets })).rejects.toThrow(
    /"two".*bucket settings/,
  );
});
