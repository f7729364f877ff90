// Installs and compiles, so that `npm start` and `npm test` work on a fresh clone.
// With --if-stale it does nothing when dist/ is newer than every source.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const SOURCES = [
  "src",
  "drivers",
  "workers",
  "bench",
  "ops/build-console.mjs",
  "package.json",
  "package-lock.json",
  "tsconfig.json",
];
const COMPILER = "node_modules/typescript/bin/tsc";
const STAMP = "dist/.built";

function run(command, args) {
  // Output goes to stderr: `npm pack --json` owns stdout.
  const { status } = spawnSync(command, args, {
    stdio: ["ignore", 2, 2],
    shell: command === "npm" && process.platform === "win32",
  });
  if (status !== 0) process.exit(status ?? 1);
}

function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))));
}

/** False on a fresh clone, and after a pull that adds or upgrades a dependency. */
function hasLockedDependencies() {
  const read = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {});
  const { dependencies, devDependencies } = read("package.json");
  const { packages } = read("package-lock.json");
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const { version } = read(`node_modules/${name}/package.json`);
    return version !== undefined && version === (packages?.[`node_modules/${name}`]?.version ?? version);
  });
}

/** Every front thread would otherwise load some 300 modules, which is most of the time that a start takes. */
async function bundleFrontThread() {
  const { build } = await import("esbuild");
  await build({
    entryPoints: ["dist/src/server/front-main.js"],
    outdir: "dist/src/server",
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
  });
}

const ifStale = process.argv.includes("--if-stale");

if (!ifStale && !existsSync(COMPILER)) {
  console.error("The TypeScript compiler is missing. Run: npm install --include=dev");
  process.exit(1);
}

if (ifStale && !hasLockedDependencies()) {
  console.error("Installing dependencies.");
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"]);
}

if (!ifStale || lastChange(STAMP) < Math.max(...SOURCES.map(lastChange))) {
  rmSync("dist", { recursive: true, force: true });
  run(process.execPath, [COMPILER]);
  await bundleFrontThread();
  await (await import("./build-console.mjs")).buildConsole();
  chmodSync("dist/src/cli/bin.cjs", 0o755);
  writeFileSync(STAMP, "");
}
