import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { choose, describeMachine, folderAt, parseCount, runCommand, scratchFolder } from "./command.js";
import { BUCKET, dropFromPageCache, FOLDERS, fill, readIntoPageCache } from "./growth-fill.js";
import { GROWTH_LOADS } from "./growth-loads.js";
import { markdownTable, median } from "./report.js";
import { type Cistern, startCistern } from "./targets/cistern.js";
import { runAutocannon } from "./tools/autocannon.js";
import { runWrk } from "./tools/wrk.js";
import { awaitRest } from "./usage.js";

const USAGE = `Usage: npm run bench:growth -- [options]

  --small N         objects of 4 KiB in the first server (100000)
  --large N         and in the second (1000000); the disk needs room for them
  --profile NAME    ${Object.keys(GROWTH_LOADS).join(", ")}; may be repeated (default: all)
  --tool NAME       for GET and PUT: wrk (default) or autocannon
  --connections N   for GET and PUT (64)
  --keys N          drawn afresh for each turn of GET or PUT (40000)
  --seconds N       length of one turn (2)
  --rounds N        turns for each server, after one to warm up (3)
  --cold            take the larger store out of the page cache before its turn; needs GNU dd
  --dir FOLDER      keep the filled stores here, and reuse those of an earlier run`;

const OPTIONS = {
  small: { type: "string", default: "100000" },
  large: { type: "string", default: "1000000" },
  profile: { type: "string", multiple: true },
  tool: { type: "string", default: "wrk" },
  connections: { type: "string", default: "64" },
  keys: { type: "string", default: "40000" },
  seconds: { type: "string", default: "2" },
  rounds: { type: "string", default: "3" },
  cold: { type: "boolean" },
  dir: { type: "string" },
  help: { type: "boolean" },
} as const;

const describeRates = (rates: number[]): string =>
  `${median(rates).toFixed(0)} (${Math.min(...rates).toFixed(0)}-${Math.max(...rates).toFixed(0)})`;

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const small = parseCount("small", values.small, FOLDERS);
  const large = parseCount("large", values.large, small + 1);
  const rounds = parseCount("rounds", values.rounds);
  const connections = parseCount("connections", values.connections);
  const plan = {
    tool: choose("tool", values.tool, { wrk: runWrk, autocannon: runAutocannon }),
    connections,
    keys: parseCount("keys", values.keys, connections),
    seconds: parseCount("seconds", values.seconds),
    folder: scratchFolder(tmpdir()),
  };
  const names = values.profile ?? Object.keys(GROWTH_LOADS);
  const loads = new Map(names.map((name) => [name, choose("profile", name, GROWTH_LOADS)]));

  const stores: { count: number; folder: string; server: Cistern }[] = [];
  const rows: string[][] = [];
  try {
    for (const count of [small, large]) {
      const folder = join(folderAt(values.dir ?? plan.folder), `growth-${count}`);
      await fill(folder, count);
      stores.push({ count, folder, server: await startCistern({ api: "s3", folder }) });
    }
    for (const [name, load] of loads) {
      const entrants = stores.map((store) => ({ ...store, rates: [] as number[] }));
      for (let round = 0; round <= rounds; round++) {
        for (const { count, folder, server, rates } of round % 2 ? entrants : entrants.toReversed()) {
          await (values.cold && count === large ? dropFromPageCache : readIntoPageCache)(folder);
          const rate = await load({ ...plan, count, endpoint: { ...server.service, bucket: BUCKET } });
          console.error(`${name}, ${round ? `round ${round}` : "warm-up"}, ${count}: ${rate.toFixed(0)} requests/s`);
          if (round > 0) rates.push(rate);
          await awaitRest(server.pid);
        }
      }
      const [few = [], many = []] = entrants.map(({ rates }) => rates);
      rows.push([name, describeRates(few), describeRates(many), (median(many) / median(few)).toFixed(2)]);
    }
  } finally {
    for (const { server } of stores) await server.stop();
  }
  const table = markdownTable(["profile", `requests/s at ${small}`, `requests/s at ${large}`, "ratio"], rows);
  console.log(`\nGET and PUT by ${values.tool} on ${connections} connections, ${rounds} x ${plan.seconds} s`);
  console.log(`${describeMachine()}\n\n${table}`);
});
