import { once } from "node:events";
import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { isMainThread, type MessagePort, parentPort, Worker, workerData } from "node:worker_threads";

const INTERVAL_MS = 50;
const TIMEOUT_MS = 30_000;

export interface HealthReport {
  probes: number;
  failures: number;
  worstMs: number;
}

/** Uses a new connection, as a balancer does, so that probes reach every front thread. */
function isHealthy(url: string): Promise<boolean> {
  return new Promise((resolve) => {
    get(`${url}/~config`, { agent: false, signal: AbortSignal.timeout(TIMEOUT_MS) }, (response) => {
      response.resume().on("close", () => resolve(response.complete && response.statusCode === 200));
    }).on("error", () => resolve(false));
  });
}

async function probeUntilTold(url: string, port: MessagePort): Promise<void> {
  let told = false;
  port.once("message", () => {
    told = true;
  });
  // The first request pays for loading the HTTP client.
  await isHealthy(url);
  port.postMessage("ready");
  const report: HealthReport = { probes: 0, failures: 0, worstMs: 0 };
  do {
    const started = performance.now();
    if (!(await isHealthy(url))) report.failures++;
    report.probes++;
    report.worstMs = Math.max(report.worstMs, performance.now() - started);
    await sleep(INTERVAL_MS);
  } while (!told);
  port.postMessage(report);
}

/** Probes `/~config` while `work` runs, from a thread of its own: the client's hashing must not count as latency. */
export async function probeHealthDuring(url: string, work: () => Promise<void>): Promise<HealthReport> {
  const worker = new Worker(new URL(import.meta.url), { workerData: url });
  try {
    await once(worker, "message");
    await work();
    worker.postMessage("stop");
    const [report] = await once(worker, "message");
    return report as HealthReport;
  } finally {
    await worker.terminate();
  }
}

if (!isMainThread && parentPort) await probeUntilTold(workerData as string, parentPort);
