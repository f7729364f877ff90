import { readFile } from "node:fs/promises";
import { z } from "zod";
import { messageOf } from "../../src/base/errors.js";
import type { Series } from "../rounds.js";

export const SUBJECT = "cistern";

const turn = z.looseObject({
  rate: z.number().positive(),
  p50: z.number(),
  p99: z.number(),
  cpuMicrosecondsPerRequest: z.number().optional(),
  peakBytes: z.number().optional(),
});

const run = z.object({
  machine: z.string(),
  tool: z.string(),
  check: z.enum(["full", "status"]).default("full"),
  seconds: z.number(),
  warmupSeconds: z.number(),
  rounds: z.number(),
  results: z.array(
    z.object({
      profile: z.string(),
      target: z.string(),
      connections: z.number(),
      keys: z.number(),
      samples: z.array(turn).min(1),
    }),
  ),
});

/** Targets that took turns. A ratio never spans two runs. */
export type Run = Omit<z.infer<typeof run>, "results"> & { results: Series[] };

/** A file holds one run, or a list of them. */
export async function readRuns(file: string): Promise<Run[]> {
  try {
    return z.array(run).parse([JSON.parse(await readFile(file, "utf8"))].flat());
  } catch (cause) {
    const reason = cause instanceof z.ZodError ? z.prettifyError(cause) : messageOf(cause);
    throw new Error(`${file} is not a benchmark report: ${reason}`, { cause });
  }
}

export function methodOf({ tool, rounds, seconds, check }: Run): string {
  const checked =
    check === "full" ? "every reply compared" : "status and size checked, bodies compared before and after";
  return `${tool}, ${rounds} x ${seconds} s, ${checked}`;
}
