import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { usableMachine } from "../../dist/src/base/machine.js";
import { defaultCacheBytes, defaultRequestMemory, defaultThreads } from "../../dist/src/base/sizing.js";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { settingsSchema } from "../../dist/src/config/schema.js";

const fs = (option = {}) => ({ type: "fs", option });
const account = (name: string, id: string, more = {}) => ({ name, keys: [{ id, secret: "s" }], ...more });

test("no settings give the documented defaults, as plain data", () => {
  const machine = usableMachine();
  expect(structuredClone(resolveConfig({}))).toEqual({
    host: "127.0.0.1",
    port: 9981,
    admin: { port: 9983 },
    cloudFiles: { port: 9982, maxContainers: 500_000 },
    cdn: { edges: [], logFlushSeconds: 300 },
    threads: defaultThreads(machine),
    data: resolve("data"),
    drivers: [
      { local: fs({ root: resolve("data"), reserveBytes: 64 * 1024 * 1024, cacheBytes: defaultCacheBytes(machine) }) },
    ],
    current_driver: "local",
    scrub: { bytesPerSecond: 32 * 1024 * 1024, periodSeconds: 14 * 86_400 },
    accounts: [],
    buckets: [],
    corsOrigins: [],
    auth: "enabled",
    region: "us-east-1",
    maxBuckets: 100,
    logLevel: "info",
    accessLog: false,
    stallTimeoutSeconds: 60,
    requestMemoryBytes: defaultRequestMemory(machine, defaultThreads(machine)),
    warnings: [],
    trustedProxies: [],
    drainSeconds: 3,
    stopTimeoutSeconds: 20,
  });
});

test("numbers and switches may be typed as text", () => {
  const config = resolveConfig({ port: "8080", accessLog: "false", maxBuckets: " 7 ", domain: "S3.Example.com" });
  expect(config).toMatchObject({ port: 8080, accessLog: false, maxBuckets: 7, domain: "s3.example.com" });
});

test("the data folder is the root of the current driver", () => {
  const drivers = [{ a: fs({ root: "/a" }) }, { b: fs({ root: "/b" }) }];
  expect(resolveConfig({ drivers, current_driver: "b" }).data).toBe("/b");
  expect(resolveConfig({ data: "/c", drivers: [{ a: fs() }] }).drivers[0].a.option.root).toBe("/c");
});

test.each([
  [[], "must be a JSON object"],
  [{ accessKey: "a" }, '"accessKey" is not a setting: write keyID'],
  [{ drivers: [{ a: { type: "s3", option: { accessKey: "k" } } }] }, "is not a setting: write key"],
  [{ drivers: [{ a: { type: "s3", option: { endpoint: "127.0.0.1:9000" } } }] }, /^[^;]*must be an http[^;]*$/],
  [{ admin: "off" }, 'admin must be an object, such as { "port": "off" }'],
  [{ prot: 1 }, '"prot" is not a setting'],
  [{ drivers: [{ a: fs({ rot: "x" }) }] }, '"drivers[0].a.option.rot" is not a setting'],
  ...[65536, -1, 1.5, "", "80x", "0x50", true, null].map((port) => [{ port }, "port must be a whole number from 0"]),
  [{ threads: 0 }, "threads must be a whole number from 1"],
  [{ host: "localhost:80" }, "host must not include a port"],
  [{ http: "fast" }, "http must be one of: uws, node"],
  [{ auth: false }, "auth must be one of: enabled, disabled"],
  [{ accessLog: "maybe" }, "accessLog must be true or false"],
  [{ domain: "https://s3.example.com" }, "domain must be a host name"],
  [{ data: "" }, "data must be a folder"],
  [{ accounts: {} }, "accounts must be a list"],
  [{ accounts: [{ name: "a" }] }, "accounts[0].keys is missing"],
  [{ drivers: [] }, "drivers must list at least one"],
  [{ drivers: [{ a: fs(), b: fs() }] }, "drivers[0] must hold exactly one"],
  [{ drivers: [{ a: { type: "tape" } }] }, "drivers[0].a.type must"],
  [{ drivers: [{ a: fs() }, { a: fs() }] }, "the name of drivers[1] repeats"],
  [{ drivers: [{ a: fs() }, { b: fs() }] }, "current_driver must say which"],
  [{ current_driver: "constructor" }, "current_driver must be one of: local"],
  [{ data: "/a", drivers: [{ a: fs({ root: "/b" }) }] }, "different folders"],
  [{ keyID: "K" }, "must be set together"],
  [{ secretID: "s" }, "must be set together"],
  [{ accounts: [account("root", "A")] }, "accounts[0].name repeats the root account's name"],
  [{ accounts: [account("a", "A"), account("a", "B")] }, "accounts[1].name repeats accounts[0].name"],
  [{ accounts: [account("a", "A"), account("b", "A")] }, "accounts[1].keys[0].id repeats accounts[0].keys[0].id"],
  [{ keyID: "A", secretID: "s", accounts: [account("a", "A")] }, "accounts[0].keys[0].id repeats keyID"],
  [{ accounts: [account("a", "A", { email: "x@y" }), account("b", "B", { email: "X@y" })] }, "email repeats"],
])("%j is refused: %s", (settings, message) => {
  expect(() => resolveConfig(settings)).toThrow(message);
});

test.each([
  { keyID: "K", secretID: " 271828" },
  { keyID: "K", secretID: 271828 },
  { keyID: "swapped/271828", secretID: "K" },
  { secretId: "271828" },
  { accounts: [{ name: "a", keys: ["id:271828"] }] },
  { accounts: [{ name: "a", keys: [{ id: "A", secret: ["271828"] }] }] },
])("the message for %j does not show the secret", (settings) => {
  expect(() => resolveConfig(settings)).toThrow(/^(?!.*271828).+$/);
});

test("the manual has a row for every setting, and its example is valid", () => {
  const manual = readFileSync("docs/configuration.md", "utf8");
  for (const name of Object.keys(settingsSchema.shape)) expect(manual).toContain(`\n| \`${name}\` `);
  expect(resolveConfig(JSON.parse(/```json\n(.*?)```/s.exec(manual)![1]!)).accounts).toHaveLength(1);
});

test("websites cannot take all of the S3 API's host names", () => {
  for (const domain of ["web.test", "s3.web.test"]) {
    expect(() => resolveConfig({ domain, websiteDomain: "Web.test" })).toThrow(/domain must not be websiteDomain/);
  }
  expect(resolveConfig({ domain: "s3.test", websiteDomain: "web.s3.test" }).websiteDomain).toBe("web.s3.test");
});

test("the FS driver's cache can be turned off", () => {
  expect(resolveConfig({ drivers: [{ local: fs({ cacheBytes: "0" }) }] }).drivers[0].local.option.cacheBytes).toBe(0);
});
