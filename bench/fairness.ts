import { tmpdir } from "node:os";
import { parseArgs } from "node:util";
import { toWire } from "./client.js";
import { describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import { prepareBody, whileUploading } from "./fairness-uploads.js";
import { bodyAt } from "./growth-fill.js";
import { markdownTable, median } from "./report.js";
import { residentMegabytes } from "./resident-memory.js";
import { cisternTarget } from "./targets/cistern.js";
import { parseS3Target } from "./targets/s3.js";
import type { Target } from "./targets/target.js";
import type { Sample } from "./tools/tool.js";
import { runWrk } from "./tools/wrk.js";

const UPLOAD_BYTES = 16 * 2 ** 20;
const SMALL_OBJECTS = 256;

const USAGE = `Usage: npm run bench:fairness -- [options]

  --connections N   on which wrk gets objects of 4 KiB (4)
  --uploads N       connections that put objects of 16 MiB meanwhile (4)
  --seconds N       length of one turn (5)
  --rounds N        turns for each target, after one to warm up (3)
  --target NAME,URL,KEY,SECRET[,REGION]
                    a running S3 service, on which one bucket is made and removed; may be repeated
  --pid NAME=PID    the process of a local target, to report its memory; may be repeated
  --dir FOLDER      where Cistern keeps its data (default: the temporary folder)`;

const OPTIONS = {
  connections: { type: "string", default: "4" },
  uploads: { type: "string", default: "4" },
  seconds: { type: "string", default: "5" },
  rounds: { type: "string", default: "3" },
  target: { type: "string", multiple: true },
  pid: { type: "string", multiple: true },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

const HEADING = [
  "target",
  "GETs/s",
  "p50 ms",
  "p99 ms",
  "p99 range",
  "uploads MiB/s",
  "p99: cistern / target",
  "RSS MB",
];

type Turn = Sample & { uploadMiB: number };

function toRow({ name, pid }: Target, turns: Turn[], ours: Turn[]): string[] {
  const middle = (figure: keyof Turn, of = turns): number => median(of.map((turn) => turn[figure]));
  const tails = turns.map(({ p99 }) => p99);
  return [
    name,
    middle("rate").toFixed(0),
    middle("p50").toFixed(1),
    middle("p99").toFixed(1),
    `${Math.min(...tails).toFixed(1)}-${Math.max(...tails).toFixed(1)}`,
    middle("uploadMiB").toFixed(0),
    turns === ours ? "" : (middle("p99", ours) / middle("p99")).toFixed(2),
    pid && process.platform === "linux" ? residentMegabytes(pid).toFixed(0) : "",
  ];
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const connections = parseCount("connections", values.connections);
  const seconds = parseCount("seconds", values.seconds);
  const rounds = parseCount("rounds", values.rounds);
  const bodies = [prepareBody(UPLOAD_BYTES), prepareBody(UPLOAD_BYTES)];
  const uploads = { connections: parseCount("uploads", values.uploads), bodies };
  const peers = (values.target ?? []).map((text) => parseS3Target(text));
  const folder = scratchFolder(values.dir);
  const objects = Array.from({ length: SMALL_OBJECTS }, (_, index) => ({ key: `small/${index}`, body: bodyAt(index) }));

  async function takeTurn({ endpoint }: Target): Promise<Turn> {
    const requests = objects.map(({ key, body }) => ({
      ...toWire(endpoint, { method: "GET", key }),
      expected: { body },
    }));
    // wrk is a process of its own, so the uploads' client cannot delay its clock.
    const { result, bytesPerSecond } = await whileUploading(endpoint, uploads, () =>
      runWrk({ url: endpoint.url, requests, connections, seconds, folder }),
    );
    if (!(result.rate > 0)) throw new Error(`${endpoint.url} answered no GET.`);
    return { ...result, uploadMiB: bytesPerSecond / 2 ** 20 };
  }

  const ours: Turn[] = [];
  const entrants = [{ target: await cisternTarget({ api: "s3", folder }), turns: ours }];
  try {
    for (const start of peers) entrants.push({ target: await start(folder), turns: [] });
    for (const [name, pid = ""] of (values.pid ?? []).map((text) => text.split("="))) {
      const entrant = entrants.find(({ target }) => target.name === name);
      if (!entrant) throw new Error(`--pid names "${name}", which is no target.`);
      entrant.target.pid = parseCount("pid", pid);
    }
    for (const { target } of entrants) await target.store(objects);
    for (let round = 0; round <= rounds; round++) {
      for (const { target, turns } of round % 2 ? entrants : entrants.toReversed()) {
        const turn = await takeTurn(target);
        console.error(`${round ? `round ${round}` : "warm-up"}, ${target.name}: p99 ${turn.p99.toFixed(1)} ms`);
        if (round > 0) turns.push(turn);
      }
    }
    const rows = entrants.map(({ target, turns }) => toRow(target, turns, ours));
    console.log(`\nwrk on ${connections} connections beside ${uploads.connections} uploads, ${rounds} x ${seconds} s`);
    console.log(`${describeMachine()}\n\n${markdownTable(HEADING, rows)}`);
  } finally {
    for (const { target } of entrants) {
      await target.stop().catch((error: unknown) => console.error(`${target.name} was not cleared away: ${error}`));
    }
  }
});
