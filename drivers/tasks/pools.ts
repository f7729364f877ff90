import type { MessagePort } from "node:worker_threads";
import { Piscina } from "piscina";
import type { Log } from "../../src/base/log.js";
import { usableMachine } from "../../src/base/machine.js";
import { CODE_RANGE_MB, defaultThreads } from "../../src/base/sizing.js";
import type { TaskRequest } from "./channel.js";

const TASKS_PER_WORKER = 4096;
const MAX_QUEUED_TASKS = 4096;
const IDLE_WORKER_MS = 10_000;
const YOUNG_GENERATION_MB = 8;

interface PoolOptions {
  module: URL;
  threads: { min: number; max: number };
  workerData?: unknown;
}

/** Our tasks live long and talk over ports, so a worker runs many at once and its event loop must stay free. */
export function createPool({ module, threads, workerData }: PoolOptions, log: Log): Piscina {
  const pool = new Piscina({
    filename: module.href,
    minThreads: threads.min,
    maxThreads: threads.max,
    idleTimeout: threads.min === threads.max ? Number.POSITIVE_INFINITY : IDLE_WORKER_MS,
    concurrentTasksPerWorker: TASKS_PER_WORKER,
    // Piscina's own choice would fill one worker before it starts another.
    loadBalancer(_task, workers) {
      const [leastBusy = null] = workers.toSorted((left, right) => left.currentUsage - right.currentUsage);
      return leastBusy?.currentUsage && workers.length < threads.max ? null : leastBusy;
    },
    maxQueue: MAX_QUEUED_TASKS,
    atomics: "disabled",
    recordTiming: false,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB, codeRangeSizeMb: CODE_RANGE_MB },
    // Flags of the embedding process, such as --input-type, would stop a worker from loading.
    execArgv: [],
    workerData,
  });
  pool.on("error", (error: unknown) => log.error({ err: error }, "A worker failed"));
  return pool;
}

/** A task that ends while its pool is destroyed is reported as a stray reply, which is no failure. */
export function endPool(pool: Piscina): Promise<void> {
  pool.removeAllListeners("error").on("error", () => {});
  return pool.destroy();
}

export function createIngestPool(log: Log): Piscina {
  const module = new URL("../../workers/ingest.js", import.meta.url);
  return createPool({ module, threads: { min: 0, max: defaultThreads(usableMachine()) } }, log);
}

/** Starts the tasks that a front thread asks for. From then on the two talk directly. */
export function serveTasks(
  control: MessagePort,
  pools: Partial<Record<TaskRequest["pool"], Piscina>>,
  onError: (error: unknown) => void,
): void {
  control.on("message", ({ pool, port, job }: TaskRequest) => {
    const task = pools[pool]?.run({ port, job }, { transferList: [port] });
    task?.catch((error: unknown) => {
      port.close();
      onError(error);
    });
  });
}
