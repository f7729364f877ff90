import type { Integrity } from "../../drivers/driver.js";
import type { ApiFigures, Figures } from "./figures.js";

export const CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

/** What follows the metric's name, and the value. Label values are our own words, so none needs an escape. */
type Sample = [suffix: string, value: number];

/** A number is one sample without labels, and undefined a figure that this driver does not have. */
type Reading = (figures: Figures) => Sample[] | number | undefined;

type Family = [name: string, type: "counter" | "gauge" | "histogram", help: string, read: Reading];

const requests: Reading = ({ operations }) =>
  operations.flatMap(({ api, operation, statuses }) =>
    Object.entries(statuses).map(
      ([status, count]): Sample => [`{api="${api}",operation="${operation}",status="${status}"}`, count],
    ),
  );

const durations: Reading = ({ operations, latencyBounds }) =>
  operations.flatMap(({ api, operation, latencies, count, seconds }): Sample[] => {
    const labels = `api="${api}",operation="${operation}"`;
    return [
      ...latencies.map((within, at): Sample => [`_bucket{${labels},le="${latencyBounds[at]}"}`, within]),
      [`_bucket{${labels},le="+Inf"}`, count],
      [`_sum{${labels}}`, seconds],
      [`_count{${labels}}`, count],
    ];
  });

const errors: Reading = ({ apis }) =>
  apis.flatMap(({ api, clientErrors, serverErrors }): Sample[] => [
    [`{api="${api}",kind="client"}`, clientErrors],
    [`{api="${api}",kind="server"}`, serverErrors],
  ]);

function byApi(figure: Exclude<keyof ApiFigures, "api">): Reading {
  return ({ apis }) => apis.map((sum) => [`{api="${sum.api}"}`, sum[figure]]);
}

function byJob(figure: "seconds" | "failures"): Reading {
  return ({ jobs }) => jobs.map((each) => [`{task="${each.job}"}`, each[figure]]);
}

function ofIntegrity(read: (integrity: Integrity) => number): Reading {
  return ({ storage }) => storage.integrity && read(storage.integrity);
}

function scrubAge({ lastPass, holdsDataSince }: Integrity): number {
  const now = Date.now();
  return Math.round((now - (lastPass?.started ?? holdsDataSince ?? now)) / 1000);
}

// biome-ignore format: one row a line
const FAMILIES: Family[] = [
  ["cistern_requests_total", "counter", "Requests that have ended.", requests],
  ["cistern_request_duration_seconds", "histogram", "Time from a request's head to the end of its reply.", durations],
  ["cistern_request_errors_total", "counter", "Requests that ended in 4xx (client) or 5xx (server).", errors],
  ["cistern_received_bytes_total", "counter", "Bytes of request bodies.", byApi("receivedBytes")],
  ["cistern_sent_bytes_total", "counter", "Bytes of reply bodies.", byApi("sentBytes")],
  ["cistern_requests_in_flight", "gauge", "Requests that are running.", (all) => all.running.requests],
  ["cistern_uploads_in_flight", "gauge", "Running requests that have a body.", (all) => all.running.uploads],
  ["cistern_commit_queue_changes", "gauge", "Changes that wait to be synced.", (all) => all.running.commits],
  ["cistern_storage_up", "gauge", "1 if the driver can serve.", (all) => Number(all.storage.up)],
  ["cistern_garbage_files", "gauge", "Files that wait to be removed.", (all) => all.storage.space?.garbageFiles],
  ["cistern_buckets", "gauge", "Buckets and containers.", (all) => all.storage.space?.buckets],
  ["cistern_objects", "gauge", "Current objects.", (all) => all.storage.space?.objects],
  ["cistern_object_bytes", "gauge", "Size of the current objects.", (all) => all.storage.space?.bytes],
  ["cistern_stored_bytes", "gauge", "Size of objects, old versions and parts.", (all) => all.storage.space?.storedBytes],
  ["cistern_disk_size_bytes", "gauge", "Size of the data folder's file system.", (all) => all.storage.space?.diskBytes],
  ["cistern_disk_free_bytes", "gauge", "Free space above the reserve.", (all) => all.storage.space?.freeBytes],
  ["cistern_damaged", "gauge", "Versions, parts and rows that are known to be damaged.", ofIntegrity((all) => all.damaged)],
  ["cistern_damage_found_total", "counter", "Findings of damage.", ofIntegrity((all) => all.found)],
  ["cistern_damage_mended_total", "counter", "Findings that the server has mended.", ofIntegrity((all) => all.mended)],
  ["cistern_unchecked_bodies", "gauge", "Older bodies that have no block checksums yet.", ofIntegrity((all) => all.uncheckedBodies)],
  ["cistern_scrub_read_bytes", "gauge", "What the running pass has read.", ofIntegrity((all) => all.pass?.bytes ?? 0)],
  ["cistern_scrub_last_pass_seconds", "gauge", "End of the last full pass in Unix time, or 0.", ofIntegrity((all) => Math.round((all.lastPass?.ended ?? 0) / 1000))],
  ["cistern_scrub_age_seconds", "gauge", "The longest that anything may have gone unread.", ofIntegrity(scrubAge)],
  ["cistern_job_seconds_total", "counter", "Time spent in the steps of background jobs.", byJob("seconds")],
  ["cistern_job_failures_total", "counter", "Steps of background jobs that failed.", byJob("failures")],
  ["cistern_threads", "gauge", "Front threads.", (all) => all.threads.count],
  ["cistern_thread_restarts_total", "counter", "Front threads that were replaced.", (all) => all.threads.restarts],
  ["process_resident_memory_bytes", "gauge", "Resident memory.", (all) => all.process.residentBytes],
  ["process_cpu_seconds_total", "counter", "User and system CPU time.", (all) => all.process.cpuSeconds],
  ["process_start_time_seconds", "gauge", "Start of the process, in Unix time.", (all) => all.process.startSeconds],
];

/** Prometheus's text format. */
export function toExposition(figures: Figures): string {
  const lines = FAMILIES.flatMap(([name, type, help, read]) => {
    const reading = read(figures);
    if (reading === undefined) return [];
    const samples: Sample[] = typeof reading === "number" ? [["", reading]] : reading;
    return [
      `# HELP ${name} ${help}`,
      `# TYPE ${name} ${type}`,
      ...samples.map(([suffix, value]) => `${name}${suffix} ${value}`),
    ];
  });
  return `${lines.join("\n")}\n`;
}
