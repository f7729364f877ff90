import type { Integrity, Space, Upkeep } from "../../drivers/driver.js";
import type { Log } from "../base/log.js";
import { BLOCK, blockOf, JOB, jobCells, LATENCY_BOUNDS, type Operation, STATUSES, THREAD } from "./layout.js";

/** A backend that hangs must not take the scrape with it. */
const STORAGE_WAIT_MS = 3_000;

export interface OperationFigures {
  api: string;
  operation: string;
  count: number;
  seconds: number;
  statuses: Record<string, number>;
  /** How many took no longer than each of `latencyBounds`. */
  latencies: number[];
}

export interface ApiFigures {
  api: string;
  requests: number;
  clientErrors: number;
  serverErrors: number;
  receivedBytes: number;
  sentBytes: number;
}

/** Plain data, summed over the threads. Counts run from the start of the server. */
export interface Figures {
  apis: ApiFigures[];
  /** Those that have been called. */
  operations: OperationFigures[];
  latencyBounds: number[];
  running: { requests: number; uploads: number; commits: number };
  storage: { up: boolean; space?: Space; integrity?: Integrity };
  jobs: { job: string; seconds: number; failures: number }[];
  threads: { count: number; restarts: number };
  process: { residentBytes: number; cpuSeconds: number; startSeconds: number };
}

export interface FigureSources {
  rows: readonly Float64Array[];
  operations: readonly Operation[];
  driver: Upkeep;
  jobs?: readonly string[];
  log: Log;
}

function requestFigures(cell: (at: number) => number, all: readonly Operation[]): Pick<Figures, "apis" | "operations"> {
  const apis = new Map<string, ApiFigures>();
  const operations: OperationFigures[] = [];
  for (const [index, { api, name }] of all.entries()) {
    const block = blockOf(index);
    const sum = apis.get(api) ?? { api, requests: 0, clientErrors: 0, serverErrors: 0, receivedBytes: 0, sentBytes: 0 };
    apis.set(api, sum);
    sum.receivedBytes += cell(block + BLOCK.received);
    sum.sentBytes += cell(block + BLOCK.sent);
    const statuses: Record<string, number> = {};
    for (const [at, status] of STATUSES.entries()) {
      const count = cell(block + BLOCK.statuses + at);
      if (count > 0) statuses[status || "other"] = count;
      sum.requests += count;
      if (status >= 500) sum.serverErrors += count;
      else if (status >= 400) sum.clientErrors += count;
    }
    let count = 0;
    const latencies = LATENCY_BOUNDS.map((_, at) => {
      count += cell(block + BLOCK.latencies + at);
      return count;
    });
    count += cell(block + BLOCK.latencies + LATENCY_BOUNDS.length);
    if (count === 0) continue;
    operations.push({ api, operation: name, count, seconds: cell(block + BLOCK.seconds), statuses, latencies });
  }
  return { apis: [...apis.values()], operations };
}

async function storageFigures({ driver, log }: FigureSources): Promise<Figures["storage"]> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`No answer within ${STORAGE_WAIT_MS} ms`)), STORAGE_WAIT_MS);
  });
  let space: Space | undefined;
  let integrity: Integrity | undefined;
  try {
    integrity = driver.scrub?.integrity();
    space = await Promise.race([driver.measureSpace?.(), late]);
    await Promise.race([driver.checkHealth(), late]);
    return { up: true, space, integrity };
  } catch (error) {
    log.warn({ err: error }, "The driver cannot serve");
    return { up: false, space, integrity };
  } finally {
    clearTimeout(timer);
  }
}

export async function readFigures(sources: FigureSources): Promise<Figures> {
  const { rows, operations, jobs = [] } = sources;
  const storage = await storageFigures(sources);
  const cell = (at: number): number => rows.reduce((sum, row) => sum + (row[at] as number), 0);
  const { user, system } = process.cpuUsage();
  return {
    ...requestFigures(cell, operations),
    latencyBounds: LATENCY_BOUNDS,
    running: { requests: cell(THREAD.requests), uploads: cell(THREAD.uploads), commits: cell(THREAD.commits) },
    storage,
    jobs: jobs.map((job, at) => ({
      job,
      seconds: cell(jobCells(at) + JOB.seconds),
      failures: cell(jobCells(at) + JOB.failures),
    })),
    threads: {
      count: rows.length,
      restarts: rows.reduce((sum, row) => sum + Math.max(0, (row[THREAD.starts] as number) - 1), 0),
    },
    process: {
      residentBytes: process.memoryUsage.rss(),
      cpuSeconds: (user + system) / 1e6,
      startSeconds: Math.round(performance.timeOrigin / 1000),
    },
  };
}
