import { once } from "node:events";
import { type MessagePort, parentPort } from "node:worker_threads";
import { workerData } from "piscina";
import { packError, unpackError } from "../../src/base/packed-errors.js";
import { openForWriting } from "../catalog/format.js";
import type { SharedMemory } from "../catalog/shared-state.js";
import type { Database } from "../sqlite/database.js";
import { Ballast } from "./ballast.js";
import { Collector } from "./collector.js";
import { Committer } from "./committer.js";
import { Journal } from "./journal.js";
import type { Disk } from "./ledger.js";
import type { Change } from "./operations.js";

/** The piscina tasks of the one worker that writes to the catalog. */

export interface CommitWorkerData {
  disk: Disk;
  shared: SharedMemory;
}

interface Writer {
  sql: Database;
  committer: Committer;
  collector: Collector;
}

let writer: Writer | undefined;

function openWriter(): Writer {
  if (writer) return writer;
  const { disk, shared }: CommitWorkerData = workerData;
  const ballast = new Ballast(disk);
  const sql = ballast.makeRoomFor(() => openForWriting(disk.root));
  const journal = new Journal(sql, shared, ballast);
  const committer = new Committer({ sql, disk, shared, journal, ballast, onGarbage: () => collector.nudge() });
  const collector: Collector = new Collector({
    sql,
    disk,
    shared,
    journal,
    ballast,
    forget: (files) => commit({ name: "forgetGarbage", input: { files } }),
    onError: (error) => parentPort?.postMessage({ backgroundError: packError(error) }),
  });
  writer = { sql, committer, collector };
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

/** Starts the collector too. Returns the highest number under which a file is reserved. */
export function open(): number {
  return openWriter().sql.get<{ holder: number | null }>("SELECT max(holder) AS holder FROM reserved")?.holder ?? 0;
}

export function commit(change: Change): Promise<void> {
  return new Promise((resolve, reject) => {
    openWriter().committer.submit([change], ([outcome]) =>
      outcome?.error ? reject(unpackError(outcome.error)) : resolve(),
    );
  });
}

export async function close(): Promise<void> {
  await writer?.collector.stop();
  writer?.sql.close();
}
