import { tmpdir } from "node:os";
import { choose, parseCount, scratchFolder } from "./command.js";
import { PROFILES } from "./profiles.js";
import type { Plan } from "./rounds.js";
import { runAutocannon } from "./tools/autocannon.js";
import type { Check } from "./tools/tool.js";
import { runWrk } from "./tools/wrk.js";
import type { Profile, Shape } from "./workload.js";

const TOOLS = { autocannon: runAutocannon, wrk: runWrk };
const CHECKS: Record<Check, Check> = { full: "full", status: "status" };

export const LOAD_USAGE = `  --tool NAME       autocannon (default), or wrk, which leaves more of the machine to the server
  --check NAME      full (default) compares every reply; status checks status and size, and bodies before and after
  --warmup N        seconds of unmeasured load before the first round (2)
  --connections N   (the profile's own: 64 for small objects, down to 4 for large ones)
  --keys N          distinct keys, at least one for each connection (the profile's own)
  --https           the servers that the run starts speak HTTPS; needs openssl
  --config FILE     Cistern's configuration file (default: none)
  --dir FOLDER      where the servers keep their data (default: the temporary folder)`;

export const LOAD_OPTIONS = {
  profile: { type: "string", multiple: true },
  tool: { type: "string", default: "autocannon" },
  check: { type: "string", default: "full" },
  seconds: { type: "string", default: "5" },
  rounds: { type: "string", default: "3" },
  warmup: { type: "string", default: "2" },
  connections: { type: "string" },
  keys: { type: "string" },
  https: { type: "boolean" },
  config: { type: "string" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

type LoadFlags = Record<"tool" | "check" | "seconds" | "rounds" | "warmup" | "dir", string> & {
  connections?: string;
  keys?: string;
};

export function choosePlan(flags: LoadFlags): Required<Omit<Plan, keyof Shape>> {
  return {
    seconds: parseCount("seconds", flags.seconds),
    warmupSeconds: parseCount("warmup", flags.warmup, 0),
    rounds: parseCount("rounds", flags.rounds),
    check: choose("check", flags.check, CHECKS),
    tool: choose("tool", flags.tool, TOOLS),
    folder: scratchFolder(flags.dir),
  };
}

export function chooseProfiles(names: string[], flags: LoadFlags): { name: string; profile: Profile; shape: Shape }[] {
  return [...new Set(names)].map((name) => {
    const profile = choose("profile", name, PROFILES);
    const connections = parseCount("connections", flags.connections ?? String(profile.shape.connections));
    const least = profile.leastKeys ?? connections;
    const keys = parseCount("keys", flags.keys ?? String(Math.max(profile.shape.keys, least)));
    if (keys < least) throw new Error(`The profile ${name} needs --keys of ${least} or more.`);
    return { name, profile, shape: { connections, keys } };
  });
}
