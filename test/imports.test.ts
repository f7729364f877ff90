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
  ["src/access/policy", "../../s3/call.js"],
  ["src/access", "../store/store.js"],
  ["src/unlisted", "../base/errors.js"],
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
  ["src/s3/operations", "../../access/evaluator.js"],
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
let findings: string;

function write(file: string, text: string) {
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), text);
}

const run = (script: string, ...args: string[]) =>
  spawnSync(process.execPath, [resolve(script), ...args], { cwd: root, encoding: "utf8" });

beforeAll(() => {
  for (const row of IMPORTS) write(fileOf(row), `import ${row[2] ?? "{ name }"} from "${row[1]}";\n`);
  write("src/store/late.ts", 'await import("../s3/call.js");\n');
  const { status, stdout } = run("ops/lint-imports.mjs");
  expect(status).toBe(1);
  findings = stdout;
});
afterAll(() => rmSync(root, { recursive: true }));

test.for(REFUSED)("the linter keeps %s from importing %s", (row) => {
  expect(findings).toContain(`${fileOf(row)} imports ${row[1]}`);
});

test.for(ALLOWED)("the linter lets %s import %s", (row) => {
  expect(findings).not.toContain(fileOf(row));
});

test("the linter sees an import that is made on demand", () => {
  expect(findings).toContain("src/store/late.ts imports");
});

test("the linter refuses a cycle", () => {
  write("biome.json", readFileSync("biome.json", "utf8"));
  write("src/store/hen.ts", 'import "./egg.js";\n');
  write("src/store/egg.ts", 'import "./hen.js";\n');
  const options = ["--reporter=github", "--vcs-enabled=false", "src/store/hen.ts"];
  expect(run("node_modules/@biomejs/biome/bin/biome", "lint", ...options).stdout).toContain("noImportCycles");
});
