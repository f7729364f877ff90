import { once } from "node:events";
import { type MessagePort, parentPort } from "node:worker_threads";
import { workerData } from "piscina";
import { messageOf } from "../../src/base/errors.js";
import { type PackedError, packError, unpackError } from "../../src/base/packed-errors.js";
import { openForWriting } from "../catalog/format.js";
import type { MigrationProgress } from "../catalog/migration.js";
import { isBroken, isInDoubt, type SharedMemory } from "../catalog/shared-state.js";
import { brokenCatalog, watchStructure } from "../catalog/structure.js";
import { type Database, isCorruption } from "../sqlite/database.js";
import { type Admitted, admitCatalog } from "./admission.js";
import { Ballast } from "./ballast.js";
import { Collector } from "./collector.js";
import { Committer } from "./committer.js";
import { Journal } from "./journal.js";
import type { Disk } from "./ledger.js";
import type { Change } from "./operations.js";
import { Tracer } from "./tracer.js";

/** The piscina tasks of the one worker that writes to the catalog. */

export interface CommitWorkerData {
  disk: Disk;
  shared: SharedMemory;
  /** The inode of the file that the server has locked. */
  lock: string;
}

/** What the worker tells the host unasked. */
export type Notice = { backgroundError: PackedError } | { broken: string } | { migrating: MigrationProgress };

const PROGRESS_EVERY_MS = 2000;

const tell = (notice: Notice): void => parentPort?.postMessage(notice);

interface Writer {
  sql: Database;
  committer: Committer;
  collector: Collector;
  tracer: Tracer;
}

let writer: Writer | undefined;

function openWriter(admitted?: Database): Writer {
  if (writer) return writer;
  const { disk, shared, lock }: CommitWorkerData = workerData;
  const ballast = new Ballast(disk);
  const sql = admitted ?? ballast.makeRoomFor(() => openForWriting(disk.root));
  watchStructure(sql, disk.root, shared, ({ message }) => tell({ broken: message }));
  const journal = new Journal(sql, disk.root, shared, ballast);
  const tracer = new Tracer(disk.root, lock, journal);
  const committer = new Committer({ sql, disk, shared, journal, ballast, tracer, onGarbage: () => collector.nudge() });
  const collector: Collector = new Collector({
    sql,
    disk,
    shared,
    journal,
    ballast,
    tracer,
    forget: (files) => commit({ name: "forgetGarbage", input: { files } }),
    onError: (error) => tell({ backgroundError: packError(error) }),
  });
  writer = { sql, committer, collector, tracer };
  return writer;
}

/** Serves one thread's batches of changes, answering them in order, until that thread lets go. */
export default async function serve({ port }: { port: MessagePort }): Promise<void> {
  try {
    const { committer } = openWriter();
    port.on("message", (changes: Change[]) => committer.submit(changes, (outcomes) => port.postMessage(outcomes)));
    await once(port, "close");
  } finally {
    port.close();
  }
}

export interface Started extends Omit<Admitted, "sql"> {
  /** The highest number under which a file is reserved. */
  holder: number;
}

/** The first task of the first worker. */
export async function start(): Promise<Started> {
  const { disk, lock }: CommitWorkerData = workerData;
  let nextProgress = performance.now() + PROGRESS_EVERY_MS;
  const onProgress = (migrating: MigrationProgress): void => {
    if (performance.now() < nextProgress) return;
    nextProgress = performance.now() + PROGRESS_EVERY_MS;
    tell({ migrating });
  };
  try {
    const { sql, ...admitted } = await admitCatalog({ disk, lock, onProgress });
    const holder = sql.get<{ holder: number | null }>("SELECT max(holder) AS holder FROM reserved")?.holder ?? 0;
    openWriter(sql);
    return { ...admitted, holder };
  } catch (error) {
    // A binding's own kind of error would reach the host as an empty object.
    throw isCorruption(error) ? brokenCatalog(disk.root, error) : new Error(messageOf(error));
  }
}

/** Starts the collector in a worker that replaces one. */
export function open(): void {
  openWriter();
}

export function commit(change: Change): Promise<void> {
  return new Promise((resolve, reject) => {
    openWriter().committer.submit([change], ([outcome]) =>
      outcome?.error ? reject(unpackError(outcome.error)) : resolve(),
    );
  });
}

export async function close(): Promise<void> {
  if (!writer) return;
  const { shared }: CommitWorkerData = workerData;
  await writer.collector.stop();
  try {
    if (!isInDoubt(shared) && !isBroken(shared)) writer.tracer.markAtClose();
  } finally {
    writer.sql.close();
  }
}
