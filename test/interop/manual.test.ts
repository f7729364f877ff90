// Runs the manual's examples as they are written, with only the ports changed.
import { copyFile, mkdir, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { ListObjectsV2Command } from "@aws-sdk/client-s3";
import { afterAll, expect, test } from "vitest";
import { freePorts } from "../../dist/bench/targets/child.js";
import { startProgram } from "../server/program.js";
import { runProgram } from "../support/programs.js";
import { keysOf } from "../support/s3.js";
import { s3Client, scratchFolder } from "../support/server.js";

const DEFAULT_PORT = 9981;

const scratch = await scratchFolder();
afterAll(() => rm(scratch, { recursive: true, force: true }));

async function blocksOf(page: string, language: string) {
  const blocks = (await readFile(page, "utf8")).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"));
  return [...blocks].map(([, code]) => code);
}

/** A folder of links into this checkout, so that what an example writes stays out of it. */
async function folderOfLinks(name: string, links: Record<string, string>) {
  const folder = join(scratch, name);
  await mkdir(folder, { recursive: true });
  for (const [link, target] of Object.entries(links)) await symlink(resolve(target), join(folder, link));
  return folder;
}

test("the quick start works, and the clients after it", async () => {
  const names = ["package.json", "node_modules", "ops", "dist", "docs"];
  const clone = await folderOfLinks("a clone", Object.fromEntries(names.map((name) => [name, name])));
  for (const name of ["README.md", "LICENSE"]) await copyFile(name, join(clone, name));
  const port = await freePorts(3);
  const env = {
    HOME: scratch,
    CISTERN_PORT: String(port),
    AWS_EC2_METADATA_DISABLED: "true",
    npm_config_update_notifier: "false",
  };
  const onFreePorts = (code: string) =>
    code.replace(/(?<=127\.0\.0\.1:)998[1-3]/g, (written) => String(port + Number(written) - DEFAULT_PORT));

  const [start, setUp, ...steps] = await blocksOf("docs/quick-start.md", "sh");
  /** The quick start's second terminal. A script needs to be told to use aliases. */
  async function inShell(blocks: string[]) {
    const script = onFreePorts(['cd "$0"', setUp, ...blocks].join("\n"));
    const options = ["--norc", "-eu", "-o", "pipefail", "-O", "expand_aliases"];
    return (await runProgram("bash", [...options, "-c", script, clone], env)).stdout;
  }

  const server = startProgram("bash", ["--norc", "-c", `exec ${start}`], {
    cwd: clone,
    env: { PATH: process.env.PATH, ...env },
  });
  const { url, key } = await server.serving();
  // Without the endpoint, the steps would go to Amazon.
  expect(await inShell(["alias aws"])).toContain(`--endpoint-url ${url}`);

  const printed = await inShell(steps);
  expect(printed).toMatch(/ 15 hello\.txt\nHello, Cistern\n/);
  const [id, secret] = [/\b[\dA-F]{20}\b/, /\b[\da-f]{40}\b/].map((pattern) => pattern.exec(printed)![0]);
  const application = s3Client(url, { id, secret });
  const listing = new ListObjectsV2Command({ Bucket: "photos" });
  expect(keysOf(await application.send(listing))).toEqual(["hello.txt"]);

  const [sdk] = await blocksOf("docs/clients.md", "js");
  await writeFile(join(clone, "sdk.mjs"), onFreePorts(sdk));
  const listed = await inShell([...(await blocksOf("docs/clients.md", "sh")), "node sdk.mjs"]);
  expect(listed).toMatch(/^hello\.txt$.*^ +15 hello\.txt$/ms);
  expect(keysOf(await s3Client(url, key).send(listing))).toEqual(
    expect.arrayContaining(["docs/node.md", "from-rclone/node.md", "from-s3cmd/README.md", "from-js.txt", "LICENSE"]),
  );
});

test("the example of a Node test passes, and lets the process end", async () => {
  await folderOfLinks("project/node_modules", { cistern: ".", "@aws-sdk": "node_modules/@aws-sdk" });
  const file = join(scratch, "project/store.test.mjs");
  const [example] = await blocksOf("docs/node.md", "js");
  await writeFile(file, example);
  const { stdout } = await runProgram(process.execPath, ["--test", "--test-reporter=tap", file]);
  expect(stdout).toContain("ok 1 - an object comes back");
});
