import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../base/log.js";
import { Lifecycle } from "../store/lifecycle.js";
import type { Store } from "../store/store.js";

const EXPIRY_BATCH = 500;
const FAILURE_LOG_INTERVAL_MS = 60_000;

export interface Job {
  name: string;
  /** The pause between the end of one run and the start of the next. */
  everyMs: number;
  /** Resolves with true to run again at once. */
  run(): Promise<boolean>;
}

/** What one thread does for the whole server. */
export function backgroundJobs({ driver }: Store): Job[] {
  const lifecycle = new Lifecycle(driver);
  return [
    { name: "expiry", everyMs: 1000, run: () => driver.removeExpired(EXPIRY_BATCH) },
    { name: "lifecycle", everyMs: 1000, run: () => lifecycle.step(Date.now()) },
  ];
}

/** Returns what stops the jobs, and waits for those that are running. */
export function startJobs(jobs: Job[], log: Log): () => Promise<unknown> {
  const stop = new AbortController();
  const loops = jobs.map((job) => repeat(job, log, stop.signal));
  return () => {
    stop.abort();
    return Promise.all(loops);
  };
}

async function repeat(job: Job, log: Log, signal: AbortSignal): Promise<void> {
  let failures = 0;
  let quietUntil = 0;
  const report = (err: unknown): false => {
    failures++;
    if (Date.now() < quietUntil) return false;
    log.warn({ err, job: job.name, failures }, "A background job failed");
    failures = 0;
    quietUntil = Date.now() + FAILURE_LOG_INTERVAL_MS;
    return false;
  };
  let more = false;
  while (await sleep(more ? 0 : job.everyMs, true, { signal }).catch(() => false)) {
    more = await job.run().catch(report);
  }
}
