import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import type { Log } from "../../src/base/log.js";
import { usableMachine } from "../../src/base/machine.js";
import { defaultCacheBytes } from "../../src/base/sizing.js";
import { catalogPath, logBytes } from "../../workers/catalog/format.js";
import { createPinTable, createSharedMemory, dropPins, setInDoubt } from "../../workers/catalog/shared-state.js";
import type { Input } from "../../workers/commit/operations.js";
import type { CommitWorkerData } from "../../workers/commit/task.js";
import type { DriverHost } from "../host.js";
import { createIngestPool, createPool, endPool, serveTasks } from "../tasks/pools.js";
import { claimFolder } from "./folder.js";
import { createCacheMemory, dropCacheLock } from "./object-cache.js";
import { DEFAULT_RESERVE_BYTES, type FsOptions } from "./options.js";

const COMMIT_TASKS = new URL("../../workers/commit/task.js", import.meta.url);
const RETRY_MS = 1000;

export async function startFsHost(options: FsOptions, log: Log): Promise<DriverHost> {
  const disk = { root: resolve(options.root), reserveBytes: options.reserveBytes ?? DEFAULT_RESERVE_BYTES };
  const unlock = await claimFolder(disk.root);
  const isNewStore = !existsSync(catalogPath(disk.root));
  const shared = createSharedMemory();
  // A log that a crash left is recovered from the page cache, which may hold more than the disk.
  setInDoubt(shared, logBytes(disk.root) > 0);
  const cache = createCacheMemory(options.cacheBytes ?? defaultCacheBytes(usableMachine()));
  const workerData: CommitWorkerData = { disk, shared };
  const commit = createPool({ module: COMMIT_TASKS, threads: { min: 1, max: 1 }, workerData }, log);
  const ingest = createIngestPool(log);
  const links = new Map<number, MessagePort>();
  let newest = 0;
  let closing: Promise<void> | undefined;

  const report = (error: unknown): void => {
    if (!closing) log.error({ err: error }, "A storage task failed");
  };
  commit.on("message", ({ backgroundError }) => log.warn({ err: backgroundError }, "Could not reclaim space"));

  const abandonOrphans = async (): Promise<void> => {
    if (closing) return;
    const input: Input<"abandonOrphans"> = { living: [...links.keys()], newest };
    try {
      await commit.run({ name: "abandonOrphans", input }, { name: "commit" });
    } catch (error) {
      report(error);
      setTimeout(abandonOrphans, RETRY_MS).unref();
    }
  };

  const shutDown = async (): Promise<void> => {
    for (const control of links.values()) control.close();
    await endPool(ingest);
    await commit
      .run(null, { name: "close" })
      .catch((error: unknown) => log.warn({ err: error }, "The catalog did not close cleanly"));
    await endPool(commit);
    unlock();
  };
  const close = (): Promise<void> => {
    closing ??= shutDown();
    return closing;
  };

  try {
    newest = await commit.run(null, { name: "open" });
  } catch (error) {
    await close();
    throw error;
  }
  await abandonOrphans();
  // The replacement of a worker that died has to collect, and to release its stamps, even if nobody writes.
  commit.on("workerCreate", () => closing ?? commit.run(null, { name: "open" }).catch(report));

  return {
    isNewStore,
    link() {
      const { port1: control, port2 } = new MessageChannel();
      const holder = ++newest;
      const heldPins = createPinTable();
      links.set(holder, control);
      serveTasks(control, { commit, ingest }, report);
      control.once("close", () => {
        links.delete(holder);
        dropPins(shared, heldPins);
        dropCacheLock(cache, holder);
        void abandonOrphans();
      });
      return { link: { type: "fs", disk, control: port2, shared, cache, holder, heldPins }, transfer: [port2] };
    },
    close,
  };
}
