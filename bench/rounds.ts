import { messageOf } from "../src/base/errors.js";
import { toWire } from "./client.js";
import type { Profile, Shape, Workload } from "./profiles.js";
import type { Target } from "./targets/target.js";
import type { LoadTool, Sample } from "./tools/tool.js";

export interface Plan extends Shape {
  tool: LoadTool;
  seconds: number;
  warmupSeconds: number;
  rounds: number;
  folder: string;
}

export interface Series extends Shape {
  profile: string;
  target: string;
  /** One for each round. */
  samples: Sample[];
}

async function takeTurn({ endpoint }: Target, workload: Workload, plan: Plan): Promise<Sample> {
  // Signed afresh for each turn, and before the clock starts: the tool shares its cores with the server.
  const requests = workload.steps.map((step) => ({ ...toWire(endpoint, step), expected: step.expected }));
  const { connections, seconds, folder } = plan;
  const sample = await plan.tool({ url: endpoint.url, requests, connections, seconds, folder });
  if (!(sample.rate > 0)) throw new Error("No request was answered.");
  await workload.audit?.(endpoint);
  return sample;
}

/** Targets take turns, in an order that flips each round, so that drift in the machine favours none. */
export async function runProfile(name: string, profile: Profile, targets: Target[], plan: Plan): Promise<Series[]> {
  const entrants = targets
    .filter((target) => target.api === profile.api && (target.writable || !profile.writes))
    .map((target) => ({ target, samples: [] as Sample[] }));
  for (const { target } of entrants) await profile.prepare?.(target, plan);

  for (let round = plan.warmupSeconds > 0 ? 0 : 1; round <= plan.rounds; round++) {
    const warmup = round === 0;
    const workload = profile.workload(plan, round);
    for (const { target, samples } of round % 2 ? entrants : entrants.toReversed()) {
      const turn = `${name}, ${warmup ? "warm-up" : `round ${round}`}, ${target.name}`;
      const seconds = warmup ? plan.warmupSeconds : plan.seconds;
      const sample = await takeTurn(target, workload, { ...plan, seconds }).catch((cause: unknown) => {
        throw new Error(`${turn}: ${messageOf(cause)}`, { cause });
      });
      console.error(`${turn}: ${Math.round(sample.rate)} requests/s`);
      if (!warmup) samples.push(sample);
    }
  }
  return entrants.map(({ target, samples }) => ({
    profile: name,
    target: target.name,
    connections: plan.connections,
    keys: plan.keys,
    samples,
  }));
}
