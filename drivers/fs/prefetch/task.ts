/** The piscina task that waits for the disk in a front thread's place. */
import { once } from "node:events";
import type { MessagePort } from "node:worker_threads";
import { workerData } from "piscina";
import { openForReading } from "../../../workers/catalog/format.js";
import type { VersionAddress } from "../../../workers/catalog/versions.js";
import { waitedForDisk } from "../../../workers/disk-watch.js";
import type { Database } from "../../../workers/sqlite/database.js";
import type { ListQuery, VersionQuery } from "../../driver.js";
import { touchObject } from "../locator.js";
import { listObjects } from "../object-listing.js";
import { listVersions } from "../version-listing.js";

/** A read that a front thread is about to make. */
export type Wish =
  | { kind: "object"; version: VersionAddress; headOnly: boolean | undefined }
  | { kind: "objects"; bucket: number; query: ListQuery }
  | { kind: "versions"; bucket: number; query: VersionQuery };

export interface PrefetchWorkerData {
  root: string;
}

/** The pages are read for the system's cache, not for SQLite's. */
const CACHE_KIB = 512;

function touch(sql: Database, wish: Wish): void {
  try {
    if (wish.kind === "object") touchObject(sql, wish.version, wish.headOnly);
    else if (wish.kind === "objects") listObjects(sql, wish.bucket, wish.query);
    else listVersions(sql, wish.bucket, wish.query);
  } catch {
    // The front thread's own read meets the same, and answers for it.
  }
}

/** Answers each list of wishes, in order, with whether it needed the disk. */
export default async function prefetch({ port }: { port: MessagePort }): Promise<void> {
  const { root }: PrefetchWorkerData = workerData;
  let sql: Database | undefined;
  try {
    const catalog = openForReading(root);
    sql = catalog;
    catalog.pragma(`cache_size = -${CACHE_KIB}`);
    port.on("message", (wishes: Wish[]) => {
      const started = performance.now();
      for (const wish of wishes) touch(catalog, wish);
      port.postMessage(waitedForDisk(started));
    });
    await once(port, "close");
  } finally {
    sql?.close();
    port.close();
  }
}
