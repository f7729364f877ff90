import type { Driver } from "../../drivers/driver.js";
import type { Log } from "../base/log.js";
import { Lifecycle } from "./lifecycle.js";
import type { Job } from "./scheduler.js";
import { type ScrubSettings, scrubJob } from "./scrub.js";

const EXPIRY_BATCH = 500;
const IDLE_MS = 1000;

export const JOB_NAMES = ["expiry", "lifecycle", "scrub"];

const pauseUnless = (hasMore: boolean): number => (hasMore ? 0 : IDLE_MS);

/** What one thread does for the whole server. */
export function backgroundJobs(driver: Driver, { scrub }: { scrub: ScrubSettings }, log: Log): Job[] {
  const lifecycle = new Lifecycle(driver);
  return [
    { name: "expiry", step: () => driver.removeExpired(EXPIRY_BATCH).then(pauseUnless) },
    { name: "lifecycle", step: () => lifecycle.step(Date.now()).then(pauseUnless) },
    ...(driver.scrub && scrub.bytesPerSecond > 0 ? [scrubJob(driver.scrub, scrub, log)] : []),
  ];
}
