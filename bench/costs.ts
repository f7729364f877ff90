import { mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import type { Case } from "./costs/case.js";
import { CONTAINER_CASE } from "./costs/containers.js";
import { RANGE_CASES } from "./costs/ranges.js";
import { RULE_CASES } from "./costs/rules.js";
import { withDriver } from "./offline-driver.js";
import { grouped, markdownTable } from "./report.js";
import { type Cistern, startCistern } from "./targets/cistern.js";

const USAGE = `Usage: npm run bench:costs -- [options]

Requests whose cost could grow with something other than their job: plain, at a tenth of the largest size, and at
that size. Needs Linux, and 4 GB of disk.

  --shrink N   divide every size by this, for a trial (1)
  --only TEXT  run the inputs with this in their names, such as "parts"
  --dir DIR    where the data goes (the system's temporary folder)`;

const OPTIONS = {
  shrink: { type: "string", default: "1" },
  only: { type: "string", default: "" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

const CASES = [...RULE_CASES, ...RANGE_CASES, CONTAINER_CASE];
/** With one thread, only the first request finds a cache empty. */
const SETTINGS = { threads: 1, scrub: { bytesPerSecond: 0 } };

async function rowsOf({ input, measure }: Case, server: Cistern, sizes: number[]): Promise<string[][]> {
  console.error(`Measuring: ${input}`);
  const results: Record<string, number>[] = [];
  for (const size of sizes) results.push(await measure(server, size));
  return Object.keys(results[0] ?? {}).map((name) => [
    input,
    sizes.slice(1).map(grouped).join("; "),
    name,
    ...results.map((figures) => figures[name]?.toFixed(2) ?? ""),
  ]);
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const shrink = parseCount("shrink", values.shrink);
  const cases = CASES.filter(({ input }) => input.includes(values.only));
  if (cases.length === 0) throw new Error(`No input has "${values.only}" in its name.`);
  const sizesOf = ({ largest }: Case): number[] => {
    const tenth = Math.ceil(largest / shrink / 10);
    return [0, tenth, 10 * tenth];
  };
  const folder = scratchFolder(values.dir);
  const [root, config] = [join(folder, "data"), join(folder, "cistern.json")];
  mkdirSync(root);
  const accounts = cases.flatMap((each) => sizesOf(each).flatMap((size) => each.account?.(size) ?? []));
  writeFileSync(config, JSON.stringify({ ...SETTINGS, accounts }));
  console.error("Filling the store");
  await withDriver(root, async (driver) => {
    for (const each of cases) for (const size of sizesOf(each)) await each.fill?.(driver, size);
  });

  const server = await startCistern({ api: "cloudFiles", folder, config });
  const rows: string[][] = [];
  for (const each of cases) rows.push(...(await rowsOf(each, server, sizesOf(each))));
  await server.stop();
  console.log(`\nOne request at a time, on one front thread\n${describeMachine()}\n`);
  console.log(markdownTable(["input", "sizes", "figure", "plain", "smaller size", "larger size"], rows));
});
