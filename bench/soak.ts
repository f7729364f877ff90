import { tmpdir } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { send } from "./client.js";
import { describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import { markdownTable, median } from "./report.js";
import { residentMegabytes } from "./resident-memory.js";
import { mixedLoad } from "./soak-load.js";
import { startCistern } from "./targets/cistern.js";

const SAMPLE_MS = 250;
const SETTLE_MS = 2000;

const USAGE = `Usage: npm run bench:soak -- [options]

  --minutes N       of mixed load, with a row for each (10)
  --seconds N       a length in seconds instead
  --connections N   each keeps up to 19 MiB on the disk (16)
  --rest N          seconds without load before the last reading (30)
  --dir FOLDER      where the server keeps its data (default: the temporary folder)`;

const OPTIONS = {
  minutes: { type: "string", default: "10" },
  seconds: { type: "string" },
  connections: { type: "string", default: "16" },
  rest: { type: "string", default: "30" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

/** Gives the rate, then the least, median and greatest RSS. */
async function measure(steps: (() => Promise<void>)[], pid: number, seconds: number): Promise<number[]> {
  const started = performance.now();
  const running = (): boolean => performance.now() - started < seconds * 1000;
  const samples: number[] = [];
  let requests = 0;
  const sample = async (): Promise<void> => {
    for (; running(); await sleep(SAMPLE_MS)) samples.push(residentMegabytes(pid));
  };
  const repeat = async (step: () => Promise<void>): Promise<void> => {
    for (; running(); requests++) await step();
  };
  await Promise.all([sample(), ...steps.map(repeat)]);
  const rate = requests / ((performance.now() - started) / 1000);
  return [rate, Math.min(...samples), median(samples), Math.max(...samples)];
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  if (process.platform !== "linux") throw new Error("It reads the server's memory from /proc, which needs Linux.");
  const seconds = values.seconds ? parseCount("seconds", values.seconds) : 60 * parseCount("minutes", values.minutes);
  const connections = parseCount("connections", values.connections);
  const rest = parseCount("rest", values.rest, 0);

  const server = await startCistern({ api: "s3", folder: scratchFolder(values.dir) });
  const reading = (field?: "VmHWM"): string => `${residentMegabytes(server.pid, field).toFixed(0)} MB`;
  try {
    await sleep(SETTLE_MS);
    const idle = reading();
    const endpoint = { ...server.service, bucket: "soak" };
    await send(endpoint, { method: "PUT" });
    const steps = mixedLoad(endpoint, connections);
    const rows: string[][] = [];
    for (let left = seconds; left > 0; left -= 60) {
      const figures = await measure(steps, server.pid, Math.min(left, 60));
      rows.push([rows.length + 1, ...figures].map((figure) => figure.toFixed(0)));
      console.error(`minute ${rows.length}: ${reading()}`);
    }
    await sleep(rest * 1000);
    const table = markdownTable(["minute", "requests/s", "least RSS MB", "median RSS MB", "most RSS MB"], rows);
    console.log(`\nMixed load on ${connections} connections for ${seconds} s\n${describeMachine()}\n\n${table}\n`);
    console.log(`Idle after the start: ${idle}. Peak: ${reading("VmHWM")}. After ${rest} s of rest: ${reading()}.`);
  } finally {
    await server.stop();
  }
});
