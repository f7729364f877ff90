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
