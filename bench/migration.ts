import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { catalogPath, fileSize } from "../workers/catalog/format.js";
import { send } from "./client.js";
import { describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import { markdownTable } from "./report.js";
import { residentMegabytes } from "./resident-memory.js";
import { startCistern } from "./targets/cistern.js";

const USAGE = `Usage: npm run bench:migration -- --baseline-dist DIR [options]

  --baseline-dist DIR   the dist folder of the older release, which fills the store
  --objects N           of 4 KiB (1000000); the disk needs room for them
  --dir FOLDER          where the server keeps its data (default: the temporary folder)`;

const OPTIONS = {
  "baseline-dist": { type: "string" },
  objects: { type: "string", default: "1000000" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

const START_TIMEOUT_MS = 3_600_000;

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const baseline = values["baseline-dist"];
  if (!baseline) throw new Error("Name the older release with --baseline-dist.");
  const count = parseCount("objects", values.objects);
  const folder = scratchFolder(values.dir);
  const older: typeof import("./growth-fill.js") = await import(
    pathToFileURL(resolve(baseline, "bench/growth-fill.js")).href
  );
  await older.fill(folder, count);

  const rows: string[][] = [];
  for (const [name, dist] of [["older release", resolve(baseline)], ["first, which migrates"], ["second"]]) {
    const began = performance.now();
    const server = await startCistern({ api: "s3", folder, dist, startTimeoutMs: START_TIMEOUT_MS });
    const endpoint = { ...server.service, bucket: older.BUCKET };
    const body = await send(endpoint, { method: "GET", key: older.keyAt(count - 1) });
    if (body !== older.bodyAt(count - 1)) throw new Error("The last object stored reads back changed.");
    const figures = [(performance.now() - began) / 1000, residentMegabytes(server.pid, "VmHWM")];
    await server.stop();
    figures.push(fileSize(catalogPath(join(folder, "data"))) / 1e6);
    rows.push([String(name), ...figures.map((figure) => figure.toFixed(1))]);
  }
  const table = markdownTable(["start", "seconds until served", "peak memory, MB", "catalog, MB"], rows);
  console.log(`\n${count} objects\n${describeMachine()}\n\n${table}`);
});
