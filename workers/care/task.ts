/** The piscina tasks of the worker that scrubs and mends. It changes no row: its callers commit what it finds. */
import { on } from "node:events";
import { type MessagePort, parentPort } from "node:worker_threads";
import { workerData } from "piscina";
import { messageOf } from "../../src/base/errors.js";
import { type PackedError, packError } from "../../src/base/packed-errors.js";
import type { Finding, Wound } from "../catalog/damage.js";
import { openForReading } from "../catalog/format.js";
import { holdFiles } from "../catalog/hold.js";
import { findBlob } from "../catalog/pieces.js";
import type { SharedMemory } from "../catalog/shared-state.js";
import { probeTrees, watchStructure } from "../catalog/structure.js";
import type { Cure, NewSums } from "../commit/care.js";
import { backupsIn } from "./backups.js";
import { type Copy, findCure } from "./cures.js";
import { type Cursor, Walk } from "./walk.js";

const MAX_FINDINGS_A_STEP = 64;

export interface CareWorkerData {
  root: string;
  backups: string | undefined;
  shared: SharedMemory;
}

export type CareJob = { mend: Wound } | { scrub: Cursor };

export interface Mended {
  cure?: Cure;
  /** The folder that it came from. */
  from?: string;
  /** Why each backup was of no use. */
  reasons: string[];
}

/** The answer to a number of bytes to read. */
export interface ScrubStep {
  bytes: number;
  findings: Finding[];
  sums: NewSums[];
  /** Absent at the end of the pass. */
  cursor?: Cursor;
}

export type CareReply<Result> = { result: Result } | { error: PackedError };

async function cureFrom(folder: string, store: Copy, wound: Wound): Promise<Cure | undefined> {
  if (folder === store.root) return "table" in wound ? undefined : findCure(store, folder, wound);
  const sql = openForReading(folder);
  try {
    return await findCure({ root: folder, sql }, store.root, wound);
  } finally {
    sql.close();
  }
}

async function mend(store: Copy, backups: string, wound: Wound): Promise<Mended> {
  const reasons: string[] = [];
  // Without the hold, a file could be put back just after its object was deleted and collected.
  const release = holdFiles(store.root);
  try {
    if (!("table" in wound) && !findBlob(store.sql, wound.blob))
      return { reasons: ["the catalog has no row for the body"] };
    for (const from of [...backupsIn(backups), store.root]) {
      const cure = await cureFrom(from, store, wound).catch((error: unknown) => {
        if (from !== store.root) reasons.push(`${from}: ${messageOf(error)}`);
      });
      if (cure) return { cure, from, reasons };
    }
    return { reasons };
  } finally {
    release();
  }
}

async function scrub(store: Copy, cursor: Cursor, port: MessagePort): Promise<void> {
  const callerGone = new AbortController();
  port.once("close", () => callerGone.abort());
  const walk = new Walk(store, cursor);
  const events = walk.events();
  try {
    for await (const [budget] of on(port, "message", { signal: callerGone.signal })) {
      const step: ScrubStep = { bytes: 0, findings: [], sums: [] };
      let next = await events.next();
      for (; !next.done; next = await events.next()) {
        if ("bytes" in next.value) step.bytes += next.value.bytes;
        else if ("finding" in next.value) step.findings.push(next.value.finding);
        else step.sums.push(next.value.sums);
        if (step.bytes >= budget || step.findings.length === MAX_FINDINGS_A_STEP) break;
      }
      if (next.done) probeTrees(store.sql);
      else step.cursor = walk.cursor;
      port.postMessage({ result: step } satisfies CareReply<ScrubStep>);
    }
  } finally {
    await events.return(undefined);
  }
}

export default async function care({ port, job }: { port: MessagePort; job: CareJob }): Promise<void> {
  const { root, backups, shared }: CareWorkerData = workerData;
  let sql: Copy["sql"] | undefined;
  try {
    sql = openForReading(root);
    watchStructure(sql, root, shared, (error) => parentPort?.postMessage({ broken: error.message }));
    if ("scrub" in job) await scrub({ root, sql }, job.scrub, port);
    else if (backups)
      port.postMessage({ result: await mend({ root, sql }, backups, job.mend) } satisfies CareReply<Mended>);
  } catch (error) {
    port.postMessage({ error: packError(error) } satisfies CareReply<never>);
  } finally {
    sql?.close();
    port.close();
  }
}
