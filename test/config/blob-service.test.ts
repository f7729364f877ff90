import { expect, onTestFinished, test } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { startServer } from "../../dist/src/index.js";
import { outcome, sdk } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { useFiles } from "./files.js";

const { folder } = useFiles();

const option = { root: folder, collector: true, gc_interval: 1000, tmp_path: "/tmp", quota: 5000, obj_limit: 70 };
const FILE = {
  drivers: [{ disk: { type: "fs", option } }, { amazon: { type: "s3", option: { key: "unused", secret: "unused" } } }],
  port: "0",
  logtype: "winston",
  logfile: "./blob.log",
  keyID: ROOT_KEY.id,
  secretID: ROOT_KEY.secret,
  auth: "s3",
  debug: false,
  account_file: "./bindings.json",
  account_api: true,
};

test("a file of the Blob service starts on its first driver, and asks for signatures", async () => {
  const server = await startServer({ ...FILE, threads: 1, logLevel: "silent" } as any);
  onTestFinished(() => server.close());
  expect(await outcome(sdk(server.addresses.s3).createBucket({ Bucket: "hello" }))).toBe("200");
  expect((await fetch(`${server.addresses.s3}/hello`, { method: "HEAD" })).status).toBe(403);
});

test("each of its own settings gets a warning with the counterpart", () => {
  const expected = [
    /^logtype .*logLevel/,
    /^logfile .*standard error/,
    /^debug .*accessLog/,
    /^account_api .*cistern account create/,
    /^account_file .*accounts/,
    /option.collector .*by itself/,
    /option.tmp_path .*root/,
    /option.gc_interval .*by itself/,
    /^No limit is enforced .*quota and .*obj_limit.*cistern quota set root --bytes 5000 --objects 70$/,
  ];
  expect(resolveConfig(FILE).warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

test("no value of auth but disabled opens the store", () => {
  expect(resolveConfig({ auth: "Digest" })).toMatchObject({
    auth: "enabled",
    warnings: [expect.stringContaining("sign")],
  });
  expect(() => resolveConfig({ ...FILE, auth: "none" })).toThrow("auth must be one of: enabled, disabled");
});

test("a module keeps options of those names, and a misspelt setting is still refused", () => {
  const config = resolveConfig({ drivers: [{ mine: { type: "module", module: "mine", option } }] });
  expect(config).toMatchObject({ drivers: [{ mine: { option } }], warnings: [] });
  expect(() => resolveConfig({ ...FILE, logfil: "x" })).toThrow('"logfil" is not a setting');
});
