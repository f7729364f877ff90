import { resolve } from "node:path";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { messageOf } from "../../src/base/errors.js";
import type { Log } from "../../src/base/log.js";
import { usableMachine } from "../../src/base/machine.js";
import { defaultCacheBytes, prefetchWorkers } from "../../src/base/sizing.js";
import { backupsIn } from "../../workers/care/backups.js";
import type { CareWorkerData } from "../../workers/care/task.js";
import { logBytes } from "../../workers/catalog/format.js";
import { inodeOf, lockPath } from "../../workers/catalog/marks.js";
import { createPinTable, createSharedMemory, dropPins, setInDoubt, TALLY } from "../../workers/catalog/shared-state.js";
import type { Input } from "../../workers/commit/operations.js";
import type { CommitWorkerData, Notice, Started } from "../../workers/commit/task.js";
import type { DriverHost } from "../host.js";
import { createIngestPool, createPool, endPool, serveTasks } from "../tasks/pools.js";
import { claimFolder } from "./folder.js";
import { createCacheMemory, dropCacheLock } from "./object-cache.js";
import { DEFAULT_RESERVE_BYTES, type FsOptions } from "./options.js";
import type { PrefetchWorkerData } from "./prefetch/task.js";

const COMMIT_TASKS = new URL("../../workers/commit/task.js", import.meta.url);
const CARE_TASKS = new URL("../../workers/care/task.js", import.meta.url);
const PREFETCH_TASKS = new URL("./prefetch/task.js", import.meta.url);
const RETRY_MS = 1000;

function logNotice(notice: Notice, log: Log): void {
  if ("broken" in notice) log.error({}, notice.broken);
  else if ("migrating" in notice) log.info(notice.migrating, "Migrating the catalog to format 2");
  else log.warn({ err: notice.backgroundError }, "Could not reclaim space");
}

/** A wrong path would otherwise show only when something is damaged. The start goes on: a disk may be mounted later. */
function warnOfNoBackup(backups: string, log: Log): void {
  try {
    if (backupsIn(backups).length === 0) log.warn({ backups }, "There is no backup to mend from yet");
  } catch (error) {
    log.warn({ backups, cause: messageOf(error) }, "There is no backup to mend from yet");
  }
}

export async function startFsHost(options: FsOptions, log: Log): Promise<DriverHost> {
  const disk = { root: resolve(options.root), reserveBytes: options.reserveBytes ?? DEFAULT_RESERVE_BYTES };
  const unlock = await claimFolder(disk.root);
  const shared = createSharedMemory();
  // A log that a crash left is recovered from the page cache, which may hold more than the disk.
  setInDoubt(shared, logBytes(disk.root) > 0);
  const cache = createCacheMemory(options.cacheBytes ?? defaultCacheBytes(usableMachine()));
  const workerData: CommitWorkerData = { disk, shared, lock: inodeOf(lockPath(disk.root)) };
  const commit = createPool({ module: COMMIT_TASKS, threads: { min: 1, max: 1 }, workerData }, log);
  const ingest = createIngestPool(log);
  const careData: CareWorkerData = { root: disk.root, shared, backups: options.backups && resolve(options.backups) };
  const care = createPool({ module: CARE_TASKS, threads: { min: 0, max: 1 }, workerData: careData }, log);
  const threads = { min: 0, max: prefetchWorkers(usableMachine()) };
  const prefetchData: PrefetchWorkerData = { root: disk.root };
  const prefetch = createPool({ module: PREFETCH_TASKS, threads, workerData: prefetchData }, log);
  const links = new Map<number, MessagePort>();
  let newest = 0;
  let closing: Promise<void> | undefined;

  const report = (error: unknown): void => {
    if (!closing) log.error({ err: error }, "A storage task failed");
  };
  for (const pool of [commit, care]) pool.on("message", (notice: Notice) => logNotice(notice, log));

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
    await Promise.all([ingest, care, prefetch].map(endPool));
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

  const { holder, isNew, migrated, loss }: Started = await commit
    .run(null, { name: "start" })
    .catch(async (error: unknown) => {
      await close();
      throw error;
    });
  newest = holder;
  if (migrated) log.info({ data: disk.root }, "Migrated the catalog to format 2");
  if (loss) {
    Atomics.add(shared.tallies, TALLY.found, 1);
    log.error({ ...loss.subject.name, cause: loss.cause }, "Found damage");
  }
  if (careData.backups) warnOfNoBackup(careData.backups, log);
  await abandonOrphans();
  // The replacement of a worker that died has to collect, and to release its stamps, even if nobody writes.
  commit.on("workerCreate", () => closing ?? commit.run(null, { name: "open" }).catch(report));

  return {
    isNewStore: isNew,
    link() {
      const { port1: control, port2 } = new MessageChannel();
      const holder = ++newest;
      const heldPins = createPinTable();
      links.set(holder, control);
      serveTasks(control, { commit, ingest, care, prefetch }, report);
      control.once("close", () => {
        links.delete(holder);
        dropPins(shared, heldPins);
        dropCacheLock(cache, holder);
        void abandonOrphans();
      });
      return {
        link: {
          type: "fs",
          disk,
          control: port2,
          shared,
          cache,
          holder,
          heldPins,
          mends: Boolean(options.backups),
          prefetchWorkers: threads.max,
        },
        transfer: [port2],
      };
    },
    close,
  };
}
