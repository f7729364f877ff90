import type { Upkeep } from "../../drivers/driver.js";
import { ROUTES as ADMIN_ROUTES } from "../admin/routes.js";
import type { Log } from "../base/log.js";
import { ROUTES as CDN_ROUTES } from "../cdn/routes.js";
import { ROUTES as CLOUD_FILES_ROUTES } from "../cloudfiles/routes.js";
import type { Meter } from "../http/types.js";
import { JOB_NAMES } from "../jobs/jobs.js";
import { type Figures, readFigures } from "../metrics/figures.js";
import { type Operation, OTHER } from "../metrics/layout.js";
import { Recorder } from "../metrics/recorder.js";
import { ROUTES as S3_ROUTES } from "../s3/routes.js";
import type { FrontSetup } from "./front-protocol.js";

const namesOf = (routes: { name: string }[]): string[] => [...new Set(routes.map((route) => route.name))];

const served = (listener: string, api: string, names: string[]): Operation[] =>
  names.map((name) => ({ listener, api, name }));

const OPERATIONS = [
  ...served("s3", "s3", [...namesOf(S3_ROUTES), "Config", OTHER]),
  ...served("s3", "website", ["GetPage"]),
  ...served("s3", "cdn", ["Deliver"]),
  ...served("cloudFiles", "cloudfiles", [...namesOf(CLOUD_FILES_ROUTES), "Login", "FormPost", "Config", OTHER]),
  ...served("cloudFiles", "cdn", namesOf(CDN_ROUTES)),
  ...served("admin", "admin", [...namesOf(ADMIN_ROUTES), "Console", "Metrics", "Config", OTHER]),
];

export interface Metrics {
  meter(listener: string): Meter;
  countStep(job: string, seconds: number, failed: boolean): void;
  /** Those of the whole server, ready for `JSON.stringify`. */
  figures(): Promise<Figures>;
}

/** Joins a front thread to the server's metrics. */
export function openMetrics({ rows, own }: FrontSetup["metrics"], driver: Upkeep, log: Log): Metrics {
  const recorder = new Recorder(rows[own] as Float64Array, OPERATIONS);
  driver.watchCommits?.((waiting) => recorder.setWaitingChanges(waiting));
  return {
    meter: (listener) => recorder.meter(listener),
    countStep: (job, seconds, failed) => recorder.countStep(JOB_NAMES.indexOf(job), seconds, failed),
    figures: () => readFigures({ rows, operations: OPERATIONS, jobs: JOB_NAMES, driver, log }),
  };
}
