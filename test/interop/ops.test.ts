import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { scrape, TOKEN } from "../metrics/scrape.js";
import { runProgram } from "../support/programs.js";
import { startTestServer, type TestServer } from "../support/server.js";

let rig: TestServer;
let metrics: string;
beforeAll(async () => {
  rig = await startTestServer({ metricsToken: TOKEN, threads: 1 });
  await fetch(`${rig.url}/~config`);
  metrics = await scrape(rig.server.addresses.admin);
});
afterAll(() => rig.close());

const namesIn = (text: string): string[] => text.match(/\b(cistern|process)_\w+/g) ?? [];

test("promtool finds nothing wrong with a scrape", async () => {
  const file = join(rig.data, "scrape.txt");
  await writeFile(file, metrics);
  expect(metrics).toContain('operation="Config"');
  expect(await runProgram("sh", ["-c", 'promtool check metrics < "$0"', file])).toEqual({ stdout: "", stderr: "" });
});

test("every alert has a case, and passes it", async () => {
  const rules = await readFile("ops/alerts.yml", "utf8");
  const cases = await readFile("ops/alerts.test.yml", "utf8");
  expect(cases.match(/(?<=alertname: )\w+/g)).toEqual(rules.match(/(?<=alert: )\w+/g));
  expect((await runProgram("promtool", ["test", "rules", "ops/alerts.test.yml"])).stdout).toContain("SUCCESS");
});

test("the alerts name only metrics that exist", async () => {
  const named = namesIn(await readFile("ops/alerts.yml", "utf8"));
  expect(named).not.toEqual([]);
  expect(namesIn(metrics)).toEqual(expect.arrayContaining(named));
});

test("the manual lists exactly the metrics that exist", async () => {
  const listed = namesIn(await readFile("docs/monitoring.md", "utf8"));
  expect(new Set(listed)).toEqual(new Set(metrics.match(/(?<=# TYPE )\w+/g)));
});

const UNITS = ["cistern.service", "cistern-backup.service", "cistern-backup.timer"];

test.for(UNITS)("systemd accepts %s without a warning", async (unit) => {
  const { stderr } = await runProgram("systemd-analyze", ["verify", `ops/${unit}`]);
  expect(stderr).not.toContain("cistern");
});
