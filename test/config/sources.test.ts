import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { loadConfig, unknownVariables } from "../../dist/src/config/sources.js";

const folder = mkdtempSync(join(tmpdir(), "cistern-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

function file(content: string | Buffer) {
  const path = join(folder, "cistern.json");
  writeFileSync(path, content);
  return path;
}

const TEXT = JSON.stringify({ port: "1234", accounts: [{ name: "a", displayName: "Café", keys: [] }] }, null, 2);

test.each([
  ["UTF-8", TEXT],
  ["a byte-order mark and CRLF", `\ufeff${TEXT.replaceAll("\n", "\r\n")}`],
  ["UTF-16LE", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
  ["UTF-16BE", Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
  ["UTF-16LE with no mark", Buffer.from(TEXT, "utf16le")],
  ["UTF-16BE with no mark", Buffer.from(TEXT, "utf16le").swap16()],
  ["a comment and a trailing comma", `// mine\n${TEXT.replace(/\n}$/, ",\n}")}`],
])("reads %s", async (_, content) => {
  const config = await loadConfig({ config: file(content) }, {});
  expect(config).toMatchObject({ port: 1234, accounts: [{ displayName: "Café" }] });
});

test.each([
  ["a legacy code page", Buffer.from(TEXT, "latin1"), /line 6, column 26: .*save the file as UTF-8/],
  ["an unquoted secret", '{\n"secretID": hunter2}', /line 2, column 13: not valid JSON \([a-z ]+\)$/],
  ["an empty file", "", /not valid JSON/],
  ["a repeated setting", '{"port": 1,\n"port": 2}', /line 2, column 1: "port" is set twice/],
])("refuses %s", async (_, content, message) => {
  await expect(loadConfig({ config: file(content) }, {})).rejects.toThrow(message);
});

test("names a missing file", async () => {
  await expect(loadConfig({ config: join(folder, "nope.json") }, {})).rejects.toThrow(/nope.json: there is no such/);
});

test("flags beat variables, which beat the file", async () => {
  const drivers = [{ a: { type: "fs", option: { root: "/file" } } }];
  const config = await loadConfig(
    { port: "3", data: "/flag" },
    {
      CISTERN_CONFIG: file(JSON.stringify({ port: 1, threads: 1, region: "file", keyID: "K", drivers })),
      CISTERN_PORT: "2",
      CISTERN_THREADS: "2",
      CISTERN_REGION: "",
      CISTERN_SECRET_KEY: "secret\r",
    },
  );
  expect(config).toMatchObject({ port: 3, threads: 2, region: "file", keyID: "K", secretID: "secret", data: "/flag" });
  expect(config.drivers[0].a.option.root).toBe("/flag");
});

test("a wrong value is blamed on where it came from", async () => {
  await expect(loadConfig({ port: "x" }, {})).rejects.toThrow(/^--port must be/);
  await expect(loadConfig({}, { CISTERN_LOG_LEVEL: "loud" })).rejects.toThrow(/^CISTERN_LOG_LEVEL must be/);
});

test("Kubernetes service links are not settings, and misspelt variables are reported", async () => {
  const environment = {
    CISTERN_PORT: "tcp://10.0.0.1:80",
    CISTERN_SERVICE_HOST: "10.0.0.1",
    CISTERN_PROT: "1",
    A: "1",
  };
  expect((await loadConfig({}, environment)).port).toBe(9981);
  expect(unknownVariables(environment)).toEqual(["CISTERN_PROT"]);
});
