/** The catalog's one row about itself. */
import { randomBytes } from "node:crypto";
import type { Database } from "../sqlite/database.js";
import { insertRow, rewriteRow, type Sealed, sealed } from "./seals.js";

export interface Counter extends Sealed {
  /** The highest number given out as an `id` or `seq`. */
  last: number;
  /** Made at random with the store, and the same in its backups. */
  store: string;
  /** The number of transactions so far. */
  commits: number;
  /** The number of bodies that have no sums yet. */
  unchecked: number;
  /** 1 if the catalog may ever have lost rows, so that a file which it does not know may be somebody's data. */
  doubted: number;
}

export const HIGHEST_ID = `
  SELECT ifnull(max(id), 0) AS highest FROM (SELECT max(id) AS id FROM blobs UNION ALL SELECT max(id) FROM buckets
    UNION ALL SELECT max(id) FROM uploads UNION ALL SELECT max(seq) FROM objects UNION ALL SELECT max(seq) FROM history)`;

/** Added to `last` after a loss, so that no ID that a backup holds is given out again. */
export const SKIPPED_IDS = 2 ** 32;

export const newStoreId = (): string => randomBytes(16).toString("hex");

/** In format 1 it has only `last`. */
export const findCounter = (sql: Database): Counter | undefined => sql.get<Counter>("SELECT * FROM counter");

export function readCounter(sql: Database): Counter {
  const counter = findCounter(sql);
  if (!counter) throw new Error("The catalog has lost its counter.");
  return counter;
}

export function writeCounter(sql: Database, counter: Counter): void {
  if (!rewriteRow(sql, "counter", counter)) insertRow(sql, "counter", sealed("counter", counter));
}

/** The counter as the other tables give it. This reads all of them. */
export function recount(sql: Database, known: Pick<Counter, "store" | "commits">): Counter {
  const [[last = 0] = []] = sql.tuples<[number]>(HIGHEST_ID);
  const [[unchecked = 0] = []] = sql.tuples<[number]>("SELECT count(*) FROM blobs WHERE md5 NOT NULL AND sums IS NULL");
  return { ...known, last, unchecked, doubted: 1 };
}
