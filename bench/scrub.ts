import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { send } from "./client.js";
import { describeMachine, runCommand, scratchFolder } from "./command.js";
import { choosePlan, chooseProfiles, LOAD_OPTIONS, LOAD_USAGE } from "./plan.js";
import { markdownTable, median } from "./report.js";
import { runProfile } from "./rounds.js";
import { type Cistern, startCistern } from "./targets/cistern.js";
import { s3Target } from "./targets/s3.js";

const USAGE = `Usage: npm run bench:scrub -- [options]

Small GETs on a server that scrubs without a break, and on one that does not.

  --seconds N       length of one turn (5)
  --rounds N        turns for each server (3)
${LOAD_USAGE.replace(/^ {2}--config.*\n/m, "")}`;

const { config: _, profile: __, ...OPTIONS } = LOAD_OPTIONS;
const SCRUBS = { off: { bytesPerSecond: 0 }, on: { periodSeconds: 1 } };

async function scrubbedBytes({ adminUrl, service }: Cistern): Promise<number> {
  const metrics = await send({ ...service, url: adminUrl, bucket: "metrics" }, { method: "GET" });
  return Number(/^cistern_scrub_read_bytes (\d+)/m.exec(metrics)?.[1]);
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const plan = choosePlan(values);
  const [small, medium] = chooseProfiles(["get-4k", "get-256k"], values);
  if (!small || !medium) throw new Error("The profiles are missing.");
  const measured = { ...small.profile, prepare: undefined };

  const entrants = [];
  for (const [name, scrub] of Object.entries(SCRUBS)) {
    const folder = scratchFolder(values.dir);
    const config = join(folder, "cistern.json");
    writeFileSync(config, JSON.stringify({ scrub }));
    const server = await startCistern({ api: "s3", folder, config });
    const target = await s3Target(`scrub ${name}`, server.service);
    for (const { profile, shape } of [small, medium]) await profile.prepare?.(target, shape);
    entrants.push({ server, target, rates: [] as number[], p99s: [] as number[], read: [] as number[] });
    // Left idle, it would scrub at full speed during the other's turn.
    process.kill(server.pid, "SIGSTOP");
    process.prependListener("exit", () => process.kill(server.pid, "SIGKILL"));
  }
  for (let round = 0; round < plan.rounds; round++) {
    for (const { server, target, rates, p99s, read } of round % 2 ? entrants : entrants.toReversed()) {
      process.kill(server.pid, "SIGCONT");
      const [began, before] = [performance.now(), await scrubbedBytes(server)];
      const [series] = await runProfile(small.name, measured, [target], { ...plan, ...small.shape, rounds: 1 });
      const after = await scrubbedBytes(server);
      process.kill(server.pid, "SIGSTOP");
      // The count starts again with each pass.
      if (after >= before) read.push((after - before) / (performance.now() - began) / 1000);
      rates.push(series?.samples[0]?.rate ?? 0);
      p99s.push(series?.samples[0]?.p99 ?? 0);
    }
  }
  const unscrubbed = entrants[0]?.rates ?? [];
  const rows = entrants.map(({ target, rates, p99s, read }) => [
    target.name,
    median(rates).toFixed(0),
    median(rates.map((rate, round) => rate / (unscrubbed[round] ?? 0))).toFixed(2),
    median(p99s).toFixed(1),
    median(read).toFixed(1),
  ]);
  console.log(`\n${values.tool}, ${plan.rounds} x ${plan.seconds} s\n${describeMachine()}\n`);
  console.log(markdownTable(["server", "requests/s", "ratio", "p99, ms", "scrubbed, MB/s"], rows));
});
