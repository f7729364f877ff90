/** The way out for a store that has no backup: what the catalog holds now counts as right. */
import { resolve } from "node:path";
import { readCounter, SKIPPED_IDS } from "../../../../workers/catalog/counter.js";
import { lostCommitsFinding, nameOf, subjectOf } from "../../../../workers/catalog/damage.js";
import { migrate } from "../../../../workers/catalog/migration.js";
import { damagedRows } from "../../../../workers/catalog/scan.js";
import { rewriteRow } from "../../../../workers/catalog/seals.js";
import { NAMED_TABLES } from "../check.js";
import { requireFitInPlace, withFolder } from "./claim.js";
import { type Diagnosis, diagnose, knownCommits } from "./diagnosis.js";
import { rebuildCatalog } from "./rebuild.js";
import type { Report } from "./report.js";
import { parses } from "./salvage.js";
import { finishSwap } from "./swap.js";
import { correctTallies } from "./tallies.js";
import { settleTraces } from "./traces.js";
import { type Writer, withWriter } from "./writer.js";

/** A damaged version or part needs no blessing: it can be overwritten or deleted. */
function resealRows(writer: Writer, report: Report): void {
  for (const table of ["buckets", "records", "uploads"] as const) {
    for (const row of damagedRows(writer.reader, table)) {
      const subject = subjectOf(writer.reader, table, row);
      const isResealed = writer.change((sql, ledger) => {
        if (!parses(row) || !writer.stillHolds(table, row) || !rewriteRow(sql, table, row)) return false;
        ledger?.forgetDamage(subject.kind, subject, subject.id);
        return true;
      });
      if (isResealed) report.onOutcome("accepted", `${nameOf(subject)}: its damaged row; check what it now says`);
      else report.onOutcome("skipped", `${nameOf(subject)}: its row no longer parses`);
    }
  }
}

function acceptStanding(writer: Writer, found: Diagnosis, report: Report): void {
  const isBehind = found.refusal !== undefined || found.lostCommits > 0;
  const known = found.isForeign ? 0 : knownCommits(found);
  const lacking = writer.change((sql, ledger) => {
    if (!ledger) return 0;
    const { counter } = ledger;
    const count = Math.max(0, known - counter.commits);
    counter.commits += count;
    counter.doubted = 1;
    sql.run("DELETE FROM damage WHERE kind = 'log'");
    if (!isBehind) return count;
    counter.last += SKIPPED_IDS;
    // A file that is still reserved may belong to a lost commit.
    sql.run("DELETE FROM reserved");
    return count;
  });
  if (found.refusal) {
    const lack = lacking > 0 ? `, without the last ${lacking} commits` : "";
    report.onOutcome("accepted", `the catalog as this folder's${lack}; bodies that it does not know stay as strays`);
  } else if (lacking > 0) report.onOutcome("accepted", lostCommitsFinding(lacking, known).cause);
  for (const { cause } of found.losses) report.onOutcome("accepted", cause);
}

/** It reads no body. */
export function acceptCatalog(folder: string, report: Report): Promise<void> {
  const root = resolve(folder);
  return withFolder(root, async (isServed) => {
    if (!isServed) await finishSwap(root, report);
    report.onProgress({ step: "Examining the catalog" });
    let found = diagnose(root);
    if (found.absence) throw new Error(`There is no catalog to accept. ${found.absence}`);
    if (isServed) requireFitInPlace(found);
    if (found.fault) {
      await rebuildCatalog(found, [], report);
      found = diagnose(root);
    }
    // Format 1 has no way to say that its catalog is accepted.
    await withWriter(root, ({ isSealed, sql }) => !isSealed && found.refusal && migrate(sql, () => {}));
    await withWriter(root, async (writer) => {
      acceptStanding(writer, found, report);
      if (writer.isSealed) resealRows(writer, report);
      const hasDamagedRows = writer.isSealed && NAMED_TABLES.some((table) => writer.hasDamagedRows(table));
      correctTallies(writer, report, { mayDrop: !hasDamagedRows });
      if (isServed || !writer.isSealed) return;
      writer.checkpoint();
      await settleTraces(root, readCounter(writer.sql));
    });
  });
}
