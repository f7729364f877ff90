import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";

/** The folder of the importing file, what it imports, and the names that it takes. */
type Import = [folder: string, source: string, names?: string];

const REFUSED: Import[] = [
  ["src/base", "../store/store.js"],
  ["src/base", "../../drivers/driver.js"],
  ["src/http", "../s3/call.js"],
  ["src/s3", "../cloudfiles/call.js"],
  ["src/s3", "../index.js"],
  ["src/s3", "../../drivers/fs/reader.js"],
  ["src/s3", "../../drivers/fs/maintenance/check.js"],
  ["src/s3", "node:http", "{ createServer }"],
  ["src/s3/operations", "../../cdn/call.js", "type { Call }"],
  ["src/s3/operations", "../../server/version.js"],
  ["src/cloudfiles", "../s3/call.js"],
  ["src/cdn", "../admin/call.js"],
  ["src/admin", "../s3/call.js"],
  ["src/admin", "../config/resolve.js"],
  ["src/admin", "../console/app.js"],
  ["src/admin/console", "../../console/app.js"],
  ["src/admin/console", "../../server/version.js"],
  ["src/store", "../http/types.js"],
  ["src/store/policy", "../../s3/call.js"],
  ["src/store", "../jobs/scheduler.js"],
  ["src/s3", "../jobs/scheduler.js"],
  ["src/jobs", "../s3/call.js"],
  ["src/metrics", "../s3/routes.js"],
  ["src/config", "../server/version.js"],
  ["src/server", "../cli/main.js"],
  ["src/server", "../console/app.js"],
  ["src/server", "uws-pack"],
  ["src/server", "node:https", "{ createServer }"],
  ["src/cli", "../console/app.js"],
  ["src/console", "../store/store.js"],
  ["src/console", "../admin/call.js"],
  ["src/console", "../admin/console/sessions.js"],
  ["src/console/pages", "../../http/url.js"],
  ["src/console", "node:fs"],
  ["drivers/fs", "../../src/store/store.js"],
  ["workers", "../drivers/driver.js"],
  ["workers/commit", "../../src/http/types.js"],
  ["bench", "../src/server/launch.js"],
];

const ALLOWED: Import[] = [
  ["src/http", "node:http", "{ createServer }"],
  ["src/s3", "node:http", "{ STATUS_CODES }"],
  ["src/s3/operations", "../../store/access.js"],
  ["src/admin", "../config/schema.js"],
  ["src/admin", "./console/routes.js"],
  ["src/admin/operations", "../console/protocol.js"],
  ["src/admin/console", "../../metrics/figures.js"],
  ["src/store", "../../drivers/driver.js"],
  ["src/jobs", "../store/lifecycle-rules.js"],
  ["src/server", "../admin/console/routes.js"],
  ["src/cli", "../server/launch.js"],
  ["src/console", "preact/hooks"],
  ["src/console", "./admin/accounts.js"],
  ["src/console/pages", "../api.js"],
  ["src/console/pages", "../../base/names.js"],
  ["src/console/pages", "../../admin/console/protocol.js", "type { Session }"],
  ["drivers/fs", "../../workers/disk.js"],
  ["workers", "../src/base/errors.js"],
];

const root = mkdtempSync(join(tmpdir(), "cistern-imports-"));
const IMPORTS = [...REFUSED, ...ALLOWED];
const fileOf = (row: Import) => `${row[0]}/sample-${IMPORTS.indexOf(row)}.ts`;
let findings: string[];

function write(file: string, text: string) {
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), text);
}

const rulesBrokenBy = (file: string) =>
  findings.filter((line) => line.includes(`${file},`)).map((line) => /title=lint\/\w+\/(\w+)/.exec(line)?.[1]);

beforeAll(() => {
  write("biome.json", readFileSync("biome.json", "utf8"));
  for (const row of IMPORTS) write(fileOf(row), `import ${row[2] ?? "{ name }"} from "${row[1]}";\n`);
  write("src/store/hen.ts", 'import "./egg.js";\n');
  write("src/store/egg.ts", 'import "./hen.js";\n');
  const biome = resolve("node_modules/@biomejs/biome/bin/biome");
  const options = ["--reporter=github", "--max-diagnostics=none", "--vcs-enabled=false"];
  findings = spawnSync(process.execPath, [biome, "lint", ...options], { cwd: root, encoding: "utf8" }).stdout.split(
    "\n",
  );
});
afterAll(() => rmSync(root, { recursive: true }));

test.for(REFUSED)("the linter keeps %s from importing %s", (row) => {
  expect(rulesBrokenBy(fileOf(row))).toContain("noRestrictedImports");
});

test.for(ALLOWED)("the linter lets %s import %s", (row) => {
  expect(rulesBrokenBy(fileOf(row))).toEqual(["noUnusedImports"]);
});

test("the linter refuses a cycle", () => {
  expect(rulesBrokenBy("src/store/hen.ts")).toContain("noImportCycles");
});
