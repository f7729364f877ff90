/** What a repair has to know of the store before it changes anything. */
import { messageOf } from "../../../../src/base/errors.js";
import { findCounter } from "../../../../workers/catalog/counter.js";
import { FORMAT_VERSION, formatOf, openForReading } from "../../../../workers/catalog/format.js";
import { damagedRows } from "../../../../workers/catalog/scan.js";
import { isIntact, SEALED_TABLES, type SealedTable } from "../../../../workers/catalog/seals.js";
import { judgeCatalog, readTraces, sampleBodies, type Traces } from "../../../../workers/catalog/standing.js";
import { brokenCatalog } from "../../../../workers/catalog/structure.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import {
  findAbsence,
  findHeaderFault,
  isCatalogsFault,
  type ListedLoss,
  listedLosses,
  structureFaults,
} from "../examination.js";
import type { Identity } from "./backups.js";

const SAMPLED_BUCKETS = 1000;

export interface Diagnosis extends Identity {
  traces: Traces;
  /** Why there is no catalog. */
  absence?: string;
  /** The first thing that is wrong with it as a file. */
  fault?: string;
  refusal?: string;
  /** It is not the catalog of the bodies beside it. */
  isForeign?: boolean;
  /** By its counter, if that is intact. Format 1 has -1, which is before all. */
  commits?: number;
  /** Lost commits that no server has listed yet. */
  lostCommits: number;
  losses: ListedLoss[];
}

function examine(sql: Database, found: Diagnosis): void {
  const { root, traces } = found;
  const isSealed = formatOf(sql, root) === FORMAT_VERSION;
  const counter = findCounter(sql);
  if (counter && isIntact("counter", counter)) {
    found.commits = counter.commits ?? -1;
    found.store ??= counter.store;
  }
  Object.assign(found, judgeCatalog(sql, root, traces));
  found.isForeign = found.commits !== undefined && isSealed && counter?.store !== found.store;
  // With no mark, a refused catalog is no evidence of whose folder this is.
  const isUnrelated = found.refusal !== undefined && traces.marks.length === 0;
  if (isUnrelated) found.store = undefined;
  else if (!found.isForeign) found.buckets = sql.all("SELECT id, created FROM buckets LIMIT ?", SAMPLED_BUCKETS);
  found.losses = listedLosses(sql, root);
  for (const fault of structureFaults(sql, root)) found.fault ??= fault;
  if (found.fault || !isSealed) return;
  // Throws if a row holds what the binding cannot read.
  for (const table of Object.keys(SEALED_TABLES)) for (const _ of damagedRows(sql, table as SealedTable));
}

export function diagnose(root: string): Diagnosis {
  const traces = readTraces(root);
  const found: Diagnosis = {
    ...{ root, traces, buckets: [], lostCommits: 0, losses: [] },
    store: traces.marks[0]?.store ?? traces.witness?.store,
    hasBodies: sampleBodies(root).length > 0,
    absence: findAbsence(root, traces),
  };
  if (found.absence) return found;
  found.fault = findHeaderFault(root);
  let sql: Database | undefined;
  try {
    sql = openForReading(root);
    examine(sql, found);
  } catch (error) {
    if (!isCatalogsFault(error)) throw error;
    found.fault ??= messageOf(error);
  } finally {
    sql?.close();
  }
  return found;
}

/** The most commits that the store is known to have had. */
export function knownCommits({ traces: { marks, witness }, store, commits = 0 }: Diagnosis): number {
  return Math.max(0, commits, marks[0]?.commits ?? 0, witness && witness.store === store ? witness.commits : 0);
}

/** Why the catalog cannot be served, or mended in place. */
export const findUnfitness = ({ root, absence, fault, refusal }: Diagnosis): string | undefined =>
  absence ?? refusal ?? (fault && brokenCatalog(root, fault).message);
