/** Judges whether a catalog is the one that belongs to its folder, and whether it is all there. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Database } from "../sqlite/database.js";
import { type Counter, findCounter, newStoreId, recount } from "./counter.js";
import { BLOB_FOLDERS, blobPath, catalogPath, fileSize, formatOf, isBlobName, MAX_INLINE_BYTES } from "./format.js";
import { type Mark, readMarks, readWitness, type Witness } from "./marks.js";
import { isIntact } from "./seals.js";

const SAMPLED_BODIES = 64;

/** Read these before the catalog: beside a running server they move on, and must not seem ahead of it. */
export interface Traces {
  marks: Mark[];
  witness: Witness | undefined;
}

export const readTraces = (root: string): Traces => ({ marks: readMarks(root), witness: readWitness(root) });

export interface Standing {
  /** Why the catalog must not be served. */
  refusal?: string;
  /** Acknowledged transactions that a damaged or missing log has lost. */
  lostCommits: number;
}

/** Only a body that was too large for the catalog gets a file. */
export const looksLikeBody = (name: string, size: number): boolean => isBlobName(name) && size > MAX_INLINE_BYTES;

export function sampleBodies(root: string): string[] {
  const sample: string[] = [];
  for (const folder of BLOB_FOLDERS) {
    const path = join(root, "blobs", folder);
    for (const name of existsSync(path) ? readdirSync(path) : []) {
      if (looksLikeBody(name, fileSize(blobPath(root, name))) && sample.push(name) === SAMPLED_BODIES) return sample;
    }
  }
  return sample;
}

const waysOut = (root: string): string =>
  `Put the right cistern.db back, or run: cistern check --data ${root} --repair-from BACKUP`;

/** For a folder whose catalog is missing or empty. */
export function refusalOfEmpty(root: string, { marks }: Traces): string | undefined {
  if (marks.length === 0 && !existsSync(join(root, "ballast")) && sampleBodies(root).length === 0) return undefined;
  const state = existsSync(catalogPath(root)) ? "empty" : "missing";
  return `${catalogPath(root)} is ${state}, but the folder has held a store. ${waysOut(root)}. For a new store, use an empty folder.`;
}

/** A folder of format 1 has no mark, so a sample of its bodies has to tell. */
function knowsMostBodies(sql: Database, root: string): boolean {
  const sample = sampleBodies(root);
  if (sample.length === 0) return true;
  const [[known = 0] = []] = sql.tuples<[number]>(
    `SELECT count(*) FROM (SELECT file FROM blobs UNION ALL SELECT file FROM reserved UNION ALL SELECT file FROM garbage)
     WHERE file IN (SELECT value FROM json_each(?))`,
    JSON.stringify(sample),
  );
  return known >= sample.filter((name) => existsSync(blobPath(root, name))).length / 2;
}

/** The catalog's counter, or one made from the other tables and the folder's traces if that row is damaged. */
export function soundCounter(sql: Database, root: string): Counter {
  const counter = findCounter(sql);
  if (counter && isIntact("counter", counter)) return counter;
  const { marks, witness } = readTraces(root);
  const commits = Math.max(marks[0]?.commits ?? 0, witness?.commits ?? 0);
  return recount(sql, { store: marks[0]?.store ?? witness?.store ?? newStoreId(), commits });
}

export function judgeCatalog(sql: Database, root: string, traces: Traces): Standing {
  const { marks, witness } = traces;
  const refuse = (fault: string): Standing => ({
    lostCommits: 0,
    refusal: `${catalogPath(root)} ${fault}. ${waysOut(root)}. To go on with this catalog and without what it lacks, run: cistern check --data ${root} --accept`,
  });
  const format = formatOf(sql, root);
  if (format === 0) return { lostCommits: 0, refusal: refusalOfEmpty(root, traces) };
  const [newest] = marks;
  if (!newest && !knowsMostBodies(sql, root))
    return refuse("is not the catalog of the bodies beside it, or much older than they are");
  if (format === 1)
    return newest ? refuse("has format 1, and is older than the bodies beside it or not theirs") : { lostCommits: 0 };
  const counter = findCounter(sql);
  // A damaged counter tells nothing, and the next commit makes it again.
  if (!counter || !isIntact("counter", counter)) return { lostCommits: 0 };
  if (marks.some(({ store }) => store !== counter.store))
    return refuse("belongs to another store than the bodies beside it");
  const known = Math.max(newest?.commits ?? 0, witness?.store === counter.store ? witness.commits : 0);
  const lostCommits = Math.max(0, known - counter.commits);
  if (newest && newest.commits > counter.commits) {
    return refuse(
      `is older than the bodies beside it: it lacks the last ${lostCommits} commits, because it was put back from an earlier time or its log is damaged`,
    );
  }
  return { lostCommits };
}
