/** Where the scrub has got to, as the table `progress` keeps it. */
import type { Cursor } from "../../workers/care/walk.js";
import { parseLeniently } from "../../workers/catalog/rows.js";
import type { Database } from "../../workers/sqlite/database.js";

export interface Pass {
  started: number;
  bytes: number;
  cursor: Cursor;
}

export interface ScrubState {
  last?: { started: number; ended: number };
  pass?: Pass;
}

/** The row has no seal. What makes no sense in it is dropped, and the scrub starts again. */
export function readScrubState(sql: Database): ScrubState {
  const { last, pass } = parseLeniently<ScrubState>(
    sql.tuples("SELECT state FROM progress WHERE job = 'scrub'")[0]?.[0],
  );
  const areWhole = (...values: unknown[]): boolean => values.every(Number.isSafeInteger);
  return {
    last: areWhole(last?.started, last?.ended) ? last : undefined,
    pass: areWhole(pass?.started, pass?.bytes, pass?.cursor?.table) ? pass : undefined,
  };
}
