/** When the scrub runs, and how fast. */
import type { Integrity, Scrub } from "../../drivers/driver.js";
import type { Log } from "../base/log.js";
import type { Job } from "./scheduler.js";

const STEPS_A_SECOND = 10;
const MAX_STEP_BYTES = 8 * 1024 * 1024;
const MAX_IDLE_MS = 10_000;
/** The share of its time that this front thread may work before it counts as busy. */
const BUSY_SHARE = 0.3;
const SLOWER_WHEN_BUSY = 10;

export interface ScrubSettings {
  bytesPerSecond: number;
  /** From the start of one pass to the start of the next. */
  periodSeconds: number;
}

/** Bodies that wait for their checksums are not left to wait for a period. */
export function nextPassAt(
  { pass, lastPass, uncheckedBodies, holdsDataSince }: Integrity,
  periodMs: number,
  now: number,
): number {
  if (pass || (!lastPass && uncheckedBodies > 0)) return now;
  return (lastPass?.started ?? holdsDataSince ?? now) + periodMs;
}

export function scrubJob(scrub: Scrub, { bytesPerSecond, periodSeconds }: ScrubSettings, log: Log): Job {
  const stepBytes = Math.min(MAX_STEP_BYTES, bytesPerSecond / STEPS_A_SECOND);
  let isRunning = false;
  let load = performance.eventLoopUtilization();

  function isBusy(): boolean {
    const before = load;
    load = performance.eventLoopUtilization();
    return performance.eventLoopUtilization(load, before).utilization > BUSY_SHARE;
  }

  async function step(): Promise<number> {
    const now = Date.now();
    const waitMs = isRunning ? 0 : nextPassAt(scrub.integrity(), periodSeconds * 1000, now) - now;
    if (waitMs > 0) return Math.min(waitMs, MAX_IDLE_MS);
    const { bytes, ended } = await scrub.step(stepBytes);
    isRunning = !ended;
    if (ended) log.info({ damaged: scrub.integrity().damaged }, "The scrub has read everything");
    const [tookMs, allowedMs] = [Date.now() - now, (bytes / bytesPerSecond) * 1000];
    return Math.max(0, (isBusy() ? Math.max(tookMs, allowedMs) * SLOWER_WHEN_BUSY : allowedMs) - tookMs);
  }

  return { name: "scrub", step, stop: () => scrub.pause() };
}
