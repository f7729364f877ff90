import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig, unknownVariables } from "../../dist/src/config/sources.js";
import { startProgram } from "../server/program.js";
import { newBucket, outcome, sdk } from "../support/s3.js";
import { ROOT_KEY, startTestServer } from "../support/server.js";
import { useFiles } from "./files.js";

const { folder, file } = useFiles();
const SECRET = "sécret 271828 with=signs";
const BIN = "dist/src/cli/bin.cjs";

const withSecretFile = (path: string) => loadConfig({}, { CISTERN_ACCESS_KEY: "K", CISTERN_SECRET_KEY_FILE: path });
const configFile = (settings) => file("cistern.json", JSON.stringify(settings));

test("every secret variable has a twin that names a file", async () => {
  const names = "ACCESS_KEY SECRET_KEY BACKEND_ACCESS_KEY BACKEND_SECRET_KEY METRICS_TOKEN SMTP_PASSWORD".split(" ");
  const environment = Object.fromEntries(names.map((name) => [`CISTERN_${name}_FILE`, file(name, `${name}\n`)]));
  const smtp = { host: "127.0.0.1", from: "a@example.com", user: "a" };
  const config = configFile({ drivers: [{ up: { type: "s3" } }], cdn: { smtp } });
  expect(await loadConfig({ config }, environment)).toMatchObject({
    keyID: "ACCESS_KEY",
    secretID: "SECRET_KEY",
    metricsToken: "METRICS_TOKEN",
    cdn: { smtp: { password: "SMTP_PASSWORD" } },
    drivers: [{ up: { option: { key: "BACKEND_ACCESS_KEY", secret: "BACKEND_SECRET_KEY" } } }],
  });
  expect(unknownVariables({ ...environment, CISTERN_PORT_FILE: "x" })).toEqual(["CISTERN_PORT_FILE"]);
});

test.each([
  ["nothing else", SECRET],
  ["a newline", `${SECRET}\n`],
  ["a byte-order mark and CRLF", `\ufeff${SECRET}\r\n\r\n`],
  ["UTF-16, as PowerShell writes it", Buffer.from(`\ufeff${SECRET}\r\n`, "utf16le")],
])("a file with the secret and %s gives the secret", async (_, content) => {
  expect((await withSecretFile(file("secret", content))).secretID).toBe(SECRET);
});

test.each([
  ["names a file that is empty", () => file("secret", "\ufeff\r\n")],
  ["names a file that has more than one line", () => file("secret", `${SECRET}\n${SECRET}`)],
  ["names a file that is not plain Unicode text; save it as UTF-8", () => file("s", Buffer.from(SECRET, "latin1"))],
  ["names a file that is too large to hold one secret", () => file("secret", SECRET.repeat(1000))],
  ["must name a file that can be read (ENOENT)", () => SECRET],
  ["must name a file that can be read (EISDIR)", () => folder],
])("the variable %s, and the message shows no secret", async (message, path) => {
  await expect(withSecretFile(path())).rejects.toMatchObject({ message: `CISTERN_SECRET_KEY_FILE ${message}` });
});

test("a variable and its twin cannot both be set, but an empty one is not set and a flag beats both", async () => {
  const environment = { CISTERN_ACCESS_KEY: "K", CISTERN_SECRET_KEY_FILE: file("secret", SECRET) };
  await expect(loadConfig({}, { ...environment, CISTERN_SECRET_KEY: "s" })).rejects.toThrow(
    "CISTERN_SECRET_KEY and CISTERN_SECRET_KEY_FILE are both set",
  );
  expect((await loadConfig({}, { ...environment, CISTERN_SECRET_KEY: "" })).secretID).toBe(SECRET);
  const unreadable = { ...environment, CISTERN_SECRET_KEY_FILE: folder };
  expect((await loadConfig({ "secret-key": "flag" }, unreadable)).secretID).toBe("flag");
});

test("the backend's key goes to the current driver, which must be an S3 driver", async () => {
  const drivers = [
    { disk: { type: "fs" } },
    { blue: { type: "s3", option: { key: "file", secret: "file" } } },
    { green: { type: "s3" } },
  ];
  const load = (name: string, more = {}) =>
    loadConfig({ config: configFile({ drivers }) }, { CISTERN_CURRENT_DRIVER: name, ...more });
  const secret = { CISTERN_BACKEND_SECRET_KEY: "variable" };
  expect((await load("blue", secret)).drivers[1].blue.option).toEqual({ key: "file", secret: "variable" });
  await expect(load("green", secret)).rejects.toThrow('"green" needs option.key (CISTERN_BACKEND_ACCESS_KEY)');
  await expect(load("disk", secret)).rejects.toThrow('CISTERN_BACKEND_SECRET_KEY is for a driver of type "s3"');
});

test("a gateway serves, and a command reaches it, with every secret in a file", async () => {
  const backend = await startTestServer({ threads: 1 });
  onTestFinished(() => backend.close());
  const key = { id: "GATEWAY", secret: SECRET };
  const env = {
    CISTERN_CONFIG: configFile({
      port: 0,
      threads: 1,
      drivers: [{ up: { type: "s3", option: { endpoint: backend.url } } }],
    }),
    CISTERN_ACCESS_KEY_FILE: file("id", `${key.id}\n`),
    CISTERN_SECRET_KEY_FILE: file("secret", `${key.secret}\n`),
    CISTERN_BACKEND_ACCESS_KEY_FILE: file("backend-id", `${ROOT_KEY.id}\n`),
    CISTERN_BACKEND_SECRET_KEY_FILE: file("backend-secret", `${ROOT_KEY.secret}\n`),
    AWS_EC2_METADATA_DISABLED: "true",
  };
  const gateway = startProgram(process.execPath, [BIN, "serve"], { env });
  const Bucket = await newBucket(sdk((await gateway.serving()).url, key));
  expect(await outcome(sdk(backend.url).headBucket({ Bucket }))).toBe("200");

  const [, admin] = /Console +(\S+)/.exec(gateway.output.stdout)!;
  const { stdout } = await promisify(execFile)(process.execPath, [BIN, "key", "list", "--url", admin!], { env });
  expect(stdout).toContain(key.id);
});
