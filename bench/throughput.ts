import { writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { parseArgs } from "node:util";
import { choose, describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import { PROFILES, type Profile, type Shape } from "./profiles.js";
import { throughputTable } from "./report.js";
import { runProfile, type Series } from "./rounds.js";
import { cisternTarget } from "./targets/cistern.js";
import { parseSwiftTarget } from "./targets/cloud-files.js";
import { nginxTarget } from "./targets/nginx.js";
import { parseS3Target } from "./targets/s3.js";
import type { Api, Target, TargetStarter } from "./targets/target.js";
import { runAutocannon } from "./tools/autocannon.js";
import { runWrk } from "./tools/wrk.js";

const TOOLS = { autocannon: runAutocannon, wrk: runWrk };
const PEERS: Record<string, TargetStarter> = { nginx: nginxTarget };

const USAGE = `Usage: npm run bench -- [options]

  --profile NAME    ${Object.keys(PROFILES).join(", ")}; may be repeated (default: all)
  --tool NAME       autocannon (default), or wrk, which leaves more of the machine to the server
  --seconds N       length of one turn (5)
  --rounds N        turns for each target (3)
  --warmup N        seconds of unmeasured load before the first round (2)
  --connections N   (64, or 4 for 16 MiB)
  --keys N          distinct keys (10000, or 4 for 16 MiB)
  --peer NAME       a server to start beside Cistern: nginx (default) or none; may be repeated
  --target NAME,URL,KEY,SECRET[,REGION]
                    a running S3 service, on which one bucket is made and removed; may be repeated
  --swift-target NAME,AUTH_URL,USER,KEY
                    a running Swift, for the cf- profiles; one container is made and removed; may be repeated
  --config FILE     Cistern's configuration file (default: none)
  --dir FOLDER      where the servers keep their data (default: the temporary folder)
  --json FILE       also write every round's figures`;

const OPTIONS = {
  profile: { type: "string", multiple: true },
  tool: { type: "string", default: "autocannon" },
  seconds: { type: "string", default: "5" },
  rounds: { type: "string", default: "3" },
  warmup: { type: "string", default: "2" },
  connections: { type: "string" },
  keys: { type: "string" },
  peer: { type: "string", multiple: true },
  target: { type: "string", multiple: true },
  "swift-target": { type: "string", multiple: true },
  config: { type: "string" },
  dir: { type: "string", default: tmpdir() },
  check: { type: "string", default: "full" },
  pid: { type: "string", multiple: true },
  keep: { type: "boolean" },
  json: { type: "string" },
  help: { type: "boolean" },
} as const;

function chooseShape({ shape: usual, leastKeys }: Profile, flags: { connections?: string; keys?: string }): Shape {
  const connections = parseCount("connections", flags.connections ?? String(usual.connections));
  const keys = parseCount(
    "keys",
    flags.keys ?? String(Math.max(usual.keys, leastKeys ?? connections)),
    leastKeys ?? connections,
  );
  return { connections, keys };
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);

  const settings = {
    seconds: parseCount("seconds", values.seconds),
    warmupSeconds: parseCount("warmup", values.warmup, 0),
    check: choose("check", values.check, { full: "full", status: "status" } as const),
    rounds: parseCount("rounds", values.rounds),
  };
  const plan = { ...settings, tool: choose("tool", values.tool, TOOLS), folder: scratchFolder(values.dir) };
  const profiles = [...new Set(values.profile ?? Object.keys(PROFILES))].map((name) => {
    const profile = choose("profile", name, PROFILES);
    return { name, profile, shape: chooseShape(profile, values) };
  });
  const others: Record<Api, TargetStarter[]> = {
    s3: [
      ...(values.peer ?? ["nginx"]).filter((name) => name !== "none").map((name) => choose("peer", name, PEERS)),
      ...(values.target ?? []).map(parseS3Target),
    ],
    cloudFiles: (values["swift-target"] ?? []).map(parseSwiftTarget),
  };
  const starters = [...new Set(profiles.map(({ profile }) => profile.api))].flatMap((api): TargetStarter[] => [
    (folder) => cisternTarget({ api, folder, config: values.config }),
    ...others[api],
  ]);

  const targets: Target[] = [];
  const results: Series[] = [];
  try {
    for (const start of starters) targets.push(await start(scratchFolder(values.dir)));
    for (const [name, pid = ""] of (values.pid ?? []).map((text) => text.split("="))) {
      for (const target of targets) if (target.name === name) target.pid = parseCount("pid", pid);
    }
    for (const { name, profile, shape } of profiles) {
      results.push(...(await runProfile(name, profile, targets, { ...plan, ...shape })));
    }

    const machine = describeMachine();
    console.log(`\n${values.tool}, ${plan.rounds} x ${plan.seconds} s, ${plan.check} check`);
    console.log(`${machine}\n\n${throughputTable(results, "cistern")}`);
    if (values.json) {
      const report = { machine, tool: values.tool, ...settings, results };
      await writeFile(values.json, `${JSON.stringify(report, null, 2)}\n`);
    }
  } finally {
    for (const target of targets) {
      if (values.keep && !["cistern", "nginx"].includes(target.name)) continue;
      await target.stop().catch((error: unknown) => console.error(`${target.name} was not cleared away: ${error}`));
    }
  }
});
