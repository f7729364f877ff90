import { mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { parseSize } from "../../dist/bench/command.js";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { loadConfig } from "../../dist/src/config/sources.js";
import { startProgram } from "../server/program.js";
import { outcome, sdk } from "../support/s3.js";
import { ROOT_KEY, startTestServer } from "../support/server.js";
import { useFiles } from "./files.js";

const { folder, file } = useFiles();
const fs = (option) => ({ drivers: [{ local: { type: "fs", option } }] });

test.each([
  ...["512MiB", "512 mib", "512Mi", "512M", "0.5GiB", "536870912", "536870912B"].map((text) => [text, 2 ** 29]),
  ["500MB", 500e6],
  ["0.3 gb", 300e6],
] as [string, number][])("the size %s is %d bytes, wherever a size is asked for", (text, size) => {
  const config = resolveConfig({ requestMemoryBytes: text, ...fs({ cacheBytes: text, reserveBytes: text }) });
  expect(config).toMatchObject({ requestMemoryBytes: size, ...fs({ cacheBytes: size, reserveBytes: size }) });
  expect(parseSize("size", text)).toBe(size);
});

test.each(["1,5GiB", "1.000", "MiB", "-1MB", "5 bits", "1e3", "2GiB"])("cacheBytes %s is refused", (cacheBytes) => {
  expect(() => resolveConfig(fs({ cacheBytes }))).toThrow("cacheBytes must be a size from 0 to 1073741824 bytes");
});

test("a time may have a unit", () => {
  const config = resolveConfig({ drainSeconds: "10s", stallTimeoutSeconds: "2m", cdn: { logFlushSeconds: "1 H" } });
  expect(config).toMatchObject({ drainSeconds: 10, stallTimeoutSeconds: 120, cdn: { logFlushSeconds: 3600 } });
  expect(() => resolveConfig({ drainSeconds: "500ms" })).toThrow("drainSeconds must be");
});

test("a choice may be in any case", () => {
  const smtp = { host: "127.0.0.1", from: "a@example.com" };
  expect(
    resolveConfig({
      ...{ logLevel: "WARNING", http: "Node", auth: "Disabled", accessLog: "TRUE", admin: { port: "OFF" } },
      ...{ cdn: { smtp: { ...smtp, tls: "None" } }, drivers: [{ Disk: { type: "FS" } }], current_driver: "disk" },
    }),
  ).toMatchObject({
    ...{ logLevel: "warn", http: "node", auth: "disabled", accessLog: true, admin: { port: "off" } },
    ...{ cdn: { smtp: { tls: "none" } }, drivers: [{ Disk: { type: "fs" } }], current_driver: "Disk" },
  });
  const drivers = [{ a: { type: "fs" } }, { A: { type: "fs" } }];
  expect(resolveConfig({ drivers, current_driver: "A" }).current_driver).toBe("A");
});

test("variables may have the quotes that Docker's environment files keep", async () => {
  const config = await loadConfig(
    {},
    {
      CISTERN_CONFIG: `"${file("quoted.json", '{"threads": 3}')}"`,
      CISTERN_DATA: '"/srv/my store"\r',
      CISTERN_PORT: "'9000'",
      CISTERN_LOG_LEVEL: '"INFO"',
      CISTERN_DOMAIN: '""',
      CISTERN_TLS_CERT: "''",
      CISTERN_BUCKETS: '"one","two"',
      CISTERN_CORS_ORIGINS: '"*"',
    },
  );
  expect(config).toMatchObject({ threads: 3, data: "/srv/my store", port: 9000, logLevel: "info", warnings: [] });
  expect(config).toMatchObject({ buckets: [{ name: "one" }, { name: "two" }], corsOrigins: ["*"] });
  expect([config.domain, config.tls]).toEqual([undefined, undefined]);
});

test("~ is the home folder in every path", async () => {
  vi.stubEnv("HOME", folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  file(
    "home.json",
    JSON.stringify({ data: `${folder}/store`, ...fs({ root: "~/store" }), tls: { cert: "~/c", key: "'~/k'" } }),
  );
  file("token", "from-home");
  expect(await loadConfig({ config: "~/home.json" }, { CISTERN_METRICS_TOKEN_FILE: '"~/token"' })).toMatchObject({
    data: join(folder, "store"),
    tls: { cert: join(folder, "c"), key: join(folder, "k") },
    metricsToken: "from-home",
  });
  expect((await loadConfig({ data: "~" }, {})).data).toBe(homedir());
  const { drivers } = resolveConfig({ drivers: [{ mine: { type: "module", module: "~/driver.js" } }] });
  expect(drivers[0].mine.module).toBe(join(folder, "driver.js"));
});

test.each(["$HOME/store", "~alice/store"])("the folder %s is not expanded, and a warning says so", (data) => {
  expect(resolveConfig({ data })).toMatchObject({ data: resolve(data), warnings: [expect.stringContaining("expand")] });
});

test.each(["~/store", '"store"'])("a store that lies at the literal path %s stays in use", async (typed) => {
  const earlier = await startTestServer({ data: join(folder, typed), threads: 1, buckets: ["kept"] });
  await earlier.close();
  const home = join(folder, "home");
  mkdirSync(home, { recursive: true });
  const env = { HOME: home, CISTERN_DATA: typed, CISTERN_ACCESS_KEY: ROOT_KEY.id, CISTERN_SECRET_KEY: ROOT_KEY.secret };
  const line = [resolve("dist/src/cli/bin.cjs"), "serve", "--port=0", "--threads=1"];
  const program = startProgram(process.execPath, line, { cwd: folder, env });
  expect(await outcome(sdk((await program.serving()).url).headBucket({ Bucket: "kept" }))).toBe("200");
  expect(program.output.stderr).toContain("CISTERN_DATA is taken literally");
});
