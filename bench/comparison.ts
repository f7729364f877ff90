import { parseArgs } from "node:util";
import { choose, describeMachine, parseCount, scratchFolder } from "./command.js";
import { choosePlan, chooseProfiles, LOAD_OPTIONS, LOAD_USAGE } from "./plan.js";
import { PROFILES } from "./profiles.js";
import { checkFolders, publish } from "./reports/publish.js";
import { readRuns, SUBJECT } from "./reports/run.js";
import { runProfile, type Series } from "./rounds.js";
import { cisternTarget } from "./targets/cistern.js";
import { parseSwiftTarget } from "./targets/cloud-files.js";
import { hasNginx, nginxTarget } from "./targets/nginx.js";
import { parseS3Target } from "./targets/s3.js";
import type { Api, Target, TargetStarter } from "./targets/target.js";

const PEERS: Record<string, TargetStarter> = { nginx: nginxTarget };

const USAGE = `Usage: cistern bench [options], or npm run bench -- [options]

  --profile NAME    may be repeated (default: all)
                    ${Object.keys(PROFILES).join(", ")}
  --seconds N       length of one turn (5)
  --rounds N        turns for each target (3)
${LOAD_USAGE}
  --peer NAME       a server to start beside Cistern: nginx (default, if installed) or none
  --target NAME,URL,KEY,SECRET[,REGION]
                    a running S3 service, on which one bucket is made and removed; may be repeated
  --swift-target NAME,AUTH_URL,USER,KEY
                    a running Swift, for the cf- profiles; one container is made and removed; may be repeated
  --pid NAME=PID    the process of a target on this machine, for its CPU time and memory; may be repeated
  --keep            leave the buckets and containers on those targets as they are
  --json FILE       write every round's figures
  --html FILE       write a page with tables and charts
  --svg FILE        write the chart of ratios
  --from FILE       measure nothing, and report what --json wrote; may be repeated`;

const OPTIONS = {
  ...LOAD_OPTIONS,
  peer: { type: "string", multiple: true },
  target: { type: "string", multiple: true },
  "swift-target": { type: "string", multiple: true },
  pid: { type: "string", multiple: true },
  keep: { type: "boolean" },
  json: { type: "string" },
  html: { type: "string" },
  svg: { type: "string" },
  from: { type: "string", multiple: true },
} as const;

function usualPeers(): string[] {
  if (hasNginx()) return ["nginx"];
  console.error("nginx is not installed, so it takes no part.");
  return [];
}

function parsePid(text: string, names: string[]): [string, number] {
  const [, name = "", pid = ""] = /^(.*)=(.*)$/.exec(text) ?? [];
  if (!names.includes(name)) throw new Error(`--pid takes NAME=PID with the name of a given target, not "${text}".`);
  return [name, parseCount("pid", pid)];
}

/** Measures Cistern beside the other targets, as a command line asks. */
export async function compare(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: OPTIONS });
  if (values.help) return console.log(USAGE);
  await checkFolders(values);
  if (values.from) return publish((await Promise.all(values.from.map(readRuns))).flat(), values);

  const plan = choosePlan(values);
  const all = Object.keys(PROFILES).filter((name) => !values.https || PROFILES[name]?.api === "s3");
  const profiles = chooseProfiles(values.profile ?? all, values);
  const { target: s3 = [], "swift-target": swift = [] } = values;
  const givenNames = [...s3, ...swift].map((text) => text.split(",")[0] ?? "");
  const peers = (values.peer ?? usualPeers()).filter((name) => name !== "none");
  const taken = givenNames.find((name) => name === SUBJECT || peers.includes(name));
  if (taken) throw new Error(`"${taken}" names a server that the benchmark starts. Give the target another name.`);
  const pids = new Map(values.pid?.map((text) => parsePid(text, givenNames)));
  const others: Record<Api, TargetStarter[]> = {
    s3: [...peers.map((name) => choose("peer", name, PEERS)), ...s3.map(parseS3Target)],
    cloudFiles: swift.map(parseSwiftTarget),
  };
  const starters = [...new Set(profiles.map(({ profile }) => profile.api))].flatMap((api): TargetStarter[] => [
    (folder, https) => cisternTarget({ api, folder, https, config: values.config }),
    ...others[api],
  ]);

  const targets: Target[] = [];
  const results: Series[] = [];
  try {
    for (const start of starters) {
      const target = await start(scratchFolder(values.dir), values.https);
      targets.push({ pid: pids.get(target.name), ...target });
    }
    for (const { name, profile, shape } of profiles) {
      results.push(...(await runProfile(name, profile, targets, { ...plan, ...shape })));
    }
    const { check, seconds, warmupSeconds, rounds } = plan;
    await publish(
      [{ machine: describeMachine(), tool: values.tool, check, seconds, warmupSeconds, rounds, results }],
      values,
    );
  } finally {
    for (const { name, endpoint, stop } of targets) {
      if (values.keep && givenNames.includes(name)) console.error(`${name} keeps ${endpoint.bucket}.`);
      else await stop().catch((error: unknown) => console.error(`${name} was not cleared away: ${error}`));
    }
  }
}
