import { text } from "node:stream/consumers";
import { messageOf } from "../src/base/errors.js";
import { type Endpoint, open, toWire } from "./client.js";
import type { Target } from "./targets/target.js";
import { meets } from "./tools/expectation.js";
import type { Check, LoadTool, Sample } from "./tools/tool.js";
import { watchUsage } from "./usage.js";
import type { Profile, Shape, Workload } from "./workload.js";

const VERIFIED_STEPS = 32;

/** CPU time and memory are known only for a server on this machine. */
export interface Turn extends Sample {
  cpuMicrosecondsPerRequest?: number;
  peakBytes?: number;
}

export interface Plan extends Shape {
  tool: LoadTool;
  check?: Check;
  seconds: number;
  warmupSeconds: number;
  rounds: number;
  folder: string;
}

export interface Series extends Shape {
  profile: string;
  target: string;
  /** One for each round. */
  samples: Turn[];
}

/** Compares replies in full, for steps from all over the workload. */
async function verify(endpoint: Endpoint, steps: Workload["steps"]): Promise<void> {
  const stride = Math.ceil(steps.length / VERIFIED_STEPS);
  for (const step of steps.filter((_, index) => index % stride === 0)) {
    const wire = toWire(endpoint, step);
    const { request, reply } = open(endpoint.url, wire);
    request.end(wire.body);
    const response = await reply;
    if (!meets(step.expected, await text(response), response.headers)) {
      throw new Error(`${wire.method} ${wire.path} gave a wrong reply.`);
    }
  }
}

async function takeTurn({ endpoint, pid }: Target, workload: Workload, plan: Plan): Promise<Turn> {
  const { connections, seconds, folder, check } = plan;
  // A write beforehand would satisfy the audit in place of the measured ones.
  if (check === "status")
    await verify(
      endpoint,
      workload.steps.filter(({ method }) => method !== "PUT"),
    );
  // Signed afresh for each turn, and before the clock starts: the tool shares its cores with the server.
  const requests = workload.steps.map((step) => ({ ...toWire(endpoint, step), expected: step.expected }));
  const load = { url: endpoint.url, requests, connections, seconds, folder, check };
  const { result: sample, usage } = await watchUsage(pid, () => plan.tool(load));
  if (!(sample.rate > 0)) throw new Error("No request was answered. A slow server needs more --seconds.");
  await workload.audit?.();
  // The audit has ended a multipart upload, and has sent its parts.
  if (check === "status")
    await verify(
      endpoint,
      workload.steps.filter(({ query }) => !query?.includes("uploadId=")),
    );
  if (!usage) return sample;
  return { ...sample, cpuMicrosecondsPerRequest: usage.cpuMicroseconds / sample.replies, peakBytes: usage.peakBytes };
}

/** Targets take turns, in an order that flips each round, so that drift in the machine favours none. */
export async function runProfile(name: string, profile: Profile, targets: Target[], plan: Plan): Promise<Series[]> {
  const entrants = targets
    .filter((target) => target.api === profile.api && (target.writable || profile.servedByFiles))
    .map((target) => ({ target, samples: [] as Turn[] }));
  console.error(`${name}, set-up`);
  await Promise.all(entrants.map(({ target }) => profile.prepare?.(target, plan)));

  for (let round = plan.warmupSeconds > 0 ? 0 : 1; round <= plan.rounds; round++) {
    const warmup = round === 0;
    for (const { target, samples } of round % 2 ? entrants : entrants.toReversed()) {
      const turn = `${name}, ${warmup ? "warm-up" : `round ${round}`}, ${target.name}`;
      const seconds = warmup ? plan.warmupSeconds : plan.seconds;
      const workload = await profile.workload(plan, round, target.endpoint);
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
