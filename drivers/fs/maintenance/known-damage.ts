import { existsSync } from "node:fs";
import { nameOf, type Subject } from "../../../workers/catalog/damage.js";
import { formatOf, openForReading } from "../../../workers/catalog/format.js";
import { parseLeniently } from "../../../workers/catalog/rows.js";
import { judgeCatalog, readTraces } from "../../../workers/catalog/standing.js";
import { brokenCatalog, suspicionPath } from "../../../workers/catalog/structure.js";
import { type Database, isCorruption } from "../../../workers/sqlite/database.js";
import { readScrubState, type ScrubState } from "../scrub-state.js";
import { findAbsence } from "./examination.js";

/** Tells each finding that a server has listed, the oldest first. */
export function readDamage(root: string, onDamage: (description: string, found: number) => void): ScrubState {
  const traces = readTraces(root);
  const absence = findAbsence(root, traces);
  if (absence) throw new Error(absence);
  if (existsSync(suspicionPath(root))) throw brokenCatalog(root, "a server has met a page that makes no sense");
  let sql: Database | undefined;
  try {
    sql = openForReading(root);
    const { refusal } = judgeCatalog(sql, root, traces);
    if (refusal) throw new Error(refusal);
    if (formatOf(sql, root) < 2) return {};
    for (const [name, cause, found] of sql.iterate<[string, string, number]>(
      "SELECT name, cause, found FROM damage ORDER BY found",
    )) {
      onDamage(`${nameOf({ name: parseLeniently(name) as Subject["name"] })}: ${cause}`, found);
    }
    return readScrubState(sql);
  } catch (error) {
    throw isCorruption(error) ? brokenCatalog(root, error) : error;
  } finally {
    sql?.close();
  }
}
