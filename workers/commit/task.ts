import { once } from "node:events";
import { type MessagePort, parentPort } from "node:worker_threads";
import { workerData } from "piscina";
import { packError, unpackError } from "../../src/base/errors.js";
import { openForWriting } from "../catalog/format.js";
import type { SharedMemory } from "../catalog/shared-state.js";
import { Statements } from "../catalog/statements.js";
import { Collector } from "./collector.js";
import { Committer } from "./committer.js";
import type { Disk } from "./ledger.js";
import type { Change } from "./operations.js";

/** The piscina tasks of the one worker that writes to the catalog. */

export interface CommitWorkerData {
  disk: Disk;
  shared: SharedMemory;
}

interface Writer {
  sql: Statements;
  committer: Committer;
  collector: Collector;
}

let writer: Writer | undefined;

function openWriter(): Writer {
  if (writer) return writer;
  const { disk, shared }: CommitWorkerData = workerData;
  const sql = new Statements(openForWriting(disk.root));
  const committer = new Committer(sql, disk, shared, () => collector.nudge());
  const collector: Collector = new Collector({
    sql,
    root: disk.root,
    shared,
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

export function commit(change: Change): Promise<void> {
  return new Promise((resolve, reject) => {
    openWriter().committer.submit([change], ([outcome]) =>
      outcome?.error ? reject(unpackError(outcome.error)) : resolve(),
    );
  });
}

export async function close(): Promise<void> {
  await writer?.collector.stop();
  writer?.sql.catalog.close();
}
