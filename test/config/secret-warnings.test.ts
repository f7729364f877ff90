// biome-ignore-all lint/suspicious/noTemplateCurlyInString: users type these
import { readdirSync, readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { loadConfig } from "../../dist/src/config/sources.js";
import { startProgram } from "../server/program.js";
import { outcome, sdk } from "../support/s3.js";
import { useFiles } from "./files.js";

const { folder } = useFiles();
const GOOD = "271828182845904523536";
const warningsFor = (secretID: string) => resolveConfig({ keyID: "K", secretID }).warnings;

function everySecretAs(secret: string) {
  return resolveConfig({
    keyID: "K",
    secretID: secret,
    metricsToken: secret,
    accounts: [{ name: "app", keys: [{ id: "A", secret }] }],
    cdn: { smtp: { host: "127.0.0.1", from: "a@example.com", user: secret, password: secret } },
    drivers: [{ up: { type: "s3", option: { key: secret, secret } } }],
  });
}

const OWN = ["secretID", "metricsToken", "accounts[0].keys[0].secret"];
const ALL = [...OWN, "cdn.smtp.user", "cdn.smtp.password", "drivers[0].up.option.key", "drivers[0].up.option.secret"];

test.each([
  [GOOD, [], ""],
  [`$${GOOD}$`, [], ""],
  ["271828", OWN, "fewer than 16"],
  ["minioadmin", OWN, "published example"],
  ...["${MY_PASS}", "x-${MY_PASS:-271828}", "$MY_PASS", "$(MY_PASS)", "%MY_PASS%", "{{.Values.pass}}"].map(
    (secret): [string, string[], string] => [secret, ALL, "does not expand"],
  ),
  [`"${GOOD}"`, ALL, "has quotes around it"],
])("the secret %s stays as it is, with warnings that do not show it", (secret, settings, cause) => {
  const { secretID, warnings } = everySecretAs(secret);
  expect(secretID).toBe(secret);
  expect(warnings.map((warning) => warning.split(" ")[0])).toEqual(settings);
  for (const warning of warnings) expect(warning).toContain(cause);
  expect(warnings.join()).not.toContain(secret);
});

test("a secret variable keeps its quotes, and the warning names the variable", async () => {
  const config = await loadConfig({}, { CISTERN_ACCESS_KEY: "'K'", CISTERN_SECRET_KEY: `'${GOOD}'` });
  expect(config).toMatchObject({ keyID: "K", secretID: `'${GOOD}'` });
  expect(config.warnings).toEqual([expect.stringMatching(/^CISTERN_SECRET_KEY has quotes/)]);
});

test("a variable's name in a setting that cannot hold it is named as the cause", () => {
  expect(() => resolveConfig({ keyID: "${KEY}", secretID: GOOD, port: "$PORT" })).toThrow(
    /^port holds a variable's name.*; keyID holds a variable's name/,
  );
});

test("every secret that the manual prints gets a warning", () => {
  const under = (top: string) => readdirSync(top, { recursive: true }).map((name) => `${top}/${name}`);
  const pages = ["README.md", ...under("docs"), ...under("ops")].filter((path) => statSync(path).isFile());
  // As a variable, a member of JSON, or a key of YAML.
  const setting =
    /(?:\b\w*(?:SECRET_KEY|METRICS_TOKEN)(?:=|: +)|\b(?:secret|secretID|secretKey|metricsToken)(?:"?: +|=))["']?([\w+/-]+)(?=["'\s,]|$)/g;
  const examples = pages.flatMap((path) => [...readFileSync(path, "utf8").matchAll(setting)].map((found) => found[1]!));
  expect(examples).toContain("replace-with-a-long-random-secret");
  // The chart maps each of its secrets to the name of a variable.
  expect(examples.filter((secret) => !/^CISTERN_\w+_FILE$/.test(secret) && warningsFor(secret).length === 0)).toEqual(
    [],
  );
});

test("the start logs its warnings as JSON lines, and the weak secret works", async () => {
  const key = { id: "K", secret: "hunter2" };
  const env = { CISTERN_ACCESS_KEY: key.id, CISTERN_SECRET_KEY: key.secret, CISTERN_PROT: "1", CISTERN_THREADS: "1" };
  const program = startProgram(process.execPath, ["dist/src/cli/bin.cjs", "serve", "--port=0", "--data", folder], {
    env,
  });
  expect(await outcome(sdk((await program.serving()).url, key).listBuckets())).toBe("200");
  const { stderr } = await program.stop("SIGINT");
  expect(stderr).toMatch(/^\{"level":"warn".*"CISTERN_SECRET_KEY has fewer than 16/m);
  expect(stderr).toMatch(/^\{"level":"warn".*"CISTERN_PROT is not a setting"/m);
  expect(stderr).not.toContain(key.secret);
});
