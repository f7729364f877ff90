import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../base/log.js";

const FIRST_PAUSE_MS = 1000;
const MAX_BACK_OFF_MS = 30_000;
const FAILURE_LOG_INTERVAL_MS = 60_000;

export interface Job {
  name: string;
  /** Does a little of the work. Resolves with the pause before the next step, in milliseconds. */
  step(): Promise<number>;
  /** After the last step. */
  stop?(): Promise<void>;
}

export interface SchedulerParts {
  log: Log;
  onStep(job: string, seconds: number, failed: boolean): void;
  /** Before a job's first step, and after its first failure. */
  firstPauseMs?: number;
}

/** Returns what stops the jobs, and waits for the steps that are running. */
export function startJobs(jobs: Job[], parts: SchedulerParts): () => Promise<unknown> {
  const stop = new AbortController();
  const loops = jobs.map((job) => repeat(job, parts, stop.signal));
  return () => {
    stop.abort();
    return Promise.all(loops);
  };
}

async function repeat(
  job: Job,
  { log, onStep, firstPauseMs = FIRST_PAUSE_MS }: SchedulerParts,
  signal: AbortSignal,
): Promise<void> {
  let failures = 0;
  let quietUntil = 0;
  const report = (err: unknown): void => {
    if (Date.now() < quietUntil) return;
    log.warn({ err, job: job.name, failures }, "A background job failed");
    quietUntil = Date.now() + FAILURE_LOG_INTERVAL_MS;
  };
  let pauseMs = firstPauseMs;
  while (await sleep(pauseMs, true, { signal }).catch(() => false)) {
    const started = performance.now();
    try {
      pauseMs = await job.step();
      failures = 0;
    } catch (error) {
      pauseMs = Math.min(MAX_BACK_OFF_MS, firstPauseMs * 2 ** failures++);
      report(error);
    }
    onStep(job.name, (performance.now() - started) / 1000, failures > 0);
  }
  await job.stop?.().catch(report);
}
