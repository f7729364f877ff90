// Installs the package as its users do. Needs git and the npm registry.
import { execFile } from "node:child_process";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { CreateBucketCommand, GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { button, complete, sees, submitKey } from "../console/rig.js";
import { startProgram } from "../server/program.js";
import { launchBrowser } from "../support/browser.js";
import { s3Client, scratchFolder } from "../support/server.js";

const scratch = await scratchFolder();
afterAll(() => rm(scratch, { recursive: true, force: true }));

const repository = join(scratch, "repository");
const clone = join(scratch, "clone");
const packed = join(scratch, "packed");

// What `npm run` exports would point the inner commands back at this checkout.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(?!config_registry)|CISTERN_|NODE_)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
  npm_config_prefer_offline: "true",
};

async function run(cwd: string, command: string, args: string[], more = {}) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env: { ...env, ...more } }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Uncommitted changes are tested too. */
async function commitWorkingTree() {
  await run(scratch, "git", ["init", "-q", repository]);
  const git = ["--git-dir", join(repository, ".git"), "-c", "user.name=test", "-c", "user.email=test@example.com"];
  await run(".", "git", [...git, "--work-tree", ".", "add", "-A"]);
  await run(".", "git", [...git, "--work-tree", ".", "commit", "-q", "--no-gpg-sign", "-m", "Snapshot"]);
}

async function install(project: string, ...packages: string[]) {
  await mkdir(project);
  await writeFile(join(project, "package.json"), '{ "private": true, "type": "module" }');
  await run(project, "npm", ["install", ...packages]);
}

/** Stores and fetches an object on each side of the driver's size threshold, then stops the server. */
async function expectToServe(cwd: string, command: string, args: string[]) {
  const program = startProgram(command, [...args, "--port", "0"], { cwd, env });
  const { url, key } = await program.serving();
  const s3 = s3Client(url, key);
  await s3.send(new CreateBucketCommand({ Bucket: "installed" }));
  for (const content of ["hello", "large".repeat(500_000)]) {
    const object = { Bucket: "installed", Key: `size-${content.length}` };
    await s3.send(new PutObjectCommand({ ...object, Body: content }));
    const { Body } = await s3.send(new GetObjectCommand(object));
    expect((await Body!.transformToString()) === content).toBe(true);
  }
  const result = await program.stop();
  expect(result.code).toBe(0);
  return result;
}

beforeAll(commitWorkingTree);

// All tests but the last build on those before them.
test("npm start on a fresh clone installs, builds and serves", async () => {
  await run(scratch, "git", ["clone", "-q", repository, clone]);
  const { stdout } = await expectToServe(clone, "npm", ["start", "--"]);
  expect(stdout).toContain("Try it:");
});

test("installed from npm pack with no install script, the command stores and returns an object", async () => {
  const [{ filename }] = JSON.parse(await run(clone, "npm", ["pack", "--json"]));
  await install(packed, "--ignore-scripts", join(clone, filename));
  await expectToServe(packed, "node_modules/.bin/cistern", ["serve"]);
});

test("the installed console signs in, makes a bucket and uploads", async () => {
  const serve = ["serve", "--port", "0", "--data", "console"];
  const program = startProgram("node_modules/.bin/cistern", serve, { cwd: packed, env });
  const { url, key } = await program.serving();
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    await page.goto(/Console +(\S+)/.exec(program.output.stdout)![1]!);
    await submitKey(page, key);
    await button(page, "Create bucket").click();
    await complete(page, "Create", { Name: "installed" });
    const file = { name: "hello.txt", mimeType: "text/plain", buffer: Buffer.from("hello") };
    await page.locator("input[type=file]").last().setInputFiles(file);
    await sees(page, "Uploaded 1 of 1 file");
    const { Body } = await s3Client(url, key).send(new GetObjectCommand({ Bucket: "installed", Key: "hello.txt" }));
    expect(await Body!.transformToString()).toBe("hello");
  } finally {
    await browser.close();
    await program.stop();
  }
});

test("the installed command runs a benchmark", async () => {
  const options = ["--profile", "get-4k", "--keys", "64", "--seconds", "1", "--rounds", "1", "--warmup", "0"];
  await run(packed, "node_modules/.bin/cistern", ["bench", ...options, "--peer", "none", "--json", "run.json"]);
  const { results } = JSON.parse(await readFile(join(packed, "run.json"), "utf8"));
  expect(results).toMatchObject([{ profile: "get-4k", target: "cistern" }]);
  expect(results[0].samples[0].replies).toBeGreaterThan(0);
});

test("the library has types, and runs", async () => {
  const source = `
    import { type Settings, startServer } from "cistern";
    // @ts-expect-error
    export const wrong: Settings = { prot: 1 };
    const server = await startServer({ port: 0, data: "embedded", logLevel: "silent" });
    const address: string = server.addresses.s3;
    console.log((await fetch(address + "/~config")).status);
    await server.close();`;
  await writeFile(join(packed, "use.ts"), source);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022"];
  await run(packed, resolve("node_modules/.bin/tsc"), [...options, "use.ts"]);
  expect(await run(packed, process.execPath, ["use.js"])).toBe("200\n");
});

test("the drivers have types, and run with no server", async () => {
  const source = `
    import { createDriver } from "cistern/drivers/fs";
    import * as s3 from "cistern/drivers/s3";
    const driver = createDriver({ root: "alone" });
    driver.container_list((code) => driver.close(() => console.log([code, Object.keys(s3)].join())));`;
  await writeFile(join(packed, "drivers.ts"), source);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022"];
  await run(packed, resolve("node_modules/.bin/tsc"), [...options, "drivers.ts"]);
  expect(await run(packed, process.execPath, ["drivers.js"])).toBe("200,createDriver\n");
});

test.each([20, 22, 24, 26])("on Node %i the same install serves one store, and says through what", async (major) => {
  const runtime = join(scratch, `node${major}`);
  const name = `node-${process.platform}-${process.arch}`;
  await install(runtime, `${name}@${major}`);
  const node = join(runtime, "node_modules", name, "bin/node");
  expect(await run(scratch, node, ["--version"])).toMatch(new RegExp(`^v${major}\\.`));

  const serve = ["node_modules/.bin/cistern", "serve"];
  const { stdout, stderr } = await expectToServe(packed, node, serve);
  const messages = stderr
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line).msg);
  const fallsBack = major > 22;
  expect(stdout).toContain(fallsBack ? "through node:http" : "through uWebSockets.js");
  expect(messages.filter((message) => message.includes("uWebSockets.js"))).toHaveLength(Number(fallsBack));
  expect(await run(packed, node, ["node_modules/.bin/cistern", "check"])).toContain("no damage");
  if (!fallsBack) return;
  const insisting = await startProgram(node, [...serve, "--port", "0", "--http", "uws"], { cwd: packed, env }).ended;
  expect(insisting).toMatchObject({ code: 1, stderr: expect.stringContaining("uWebSockets.js") });
});

test("installed from a git URL, the command stores and returns an object", async () => {
  const project = join(scratch, "from-git");
  await install(project, `git+file://${repository}`);
  await expectToServe(project, "node_modules/.bin/cistern", ["serve"]);
});
