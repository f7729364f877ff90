/**
 * Corrects what the catalog only derives from its other rows. Each error is measured in one read and put right as a
 * difference, so a server may go on writing in between.
 */
import { findCounter, HIGHEST_ID, SKIPPED_IDS } from "../../../../workers/catalog/counter.js";
import { isIntact } from "../../../../workers/catalog/seals.js";
import type { Ledger } from "../../../../workers/commit/ledger.js";
import { OVERHEAD_TOLERANCE_BYTES, WRONG_COUNTS, WRONG_OVERHEADS, WRONG_REFERENCES } from "../catalog-faults.js";
import type { Report } from "./report.js";
import type { Writer } from "./writer.js";

const ROWS_A_TRANSACTION = 500;

/** Gives the number of rows that the query found. */
function forEachRow<Row extends unknown[]>(
  writer: Writer,
  query: string,
  correct: (row: Row, ledger: Ledger | undefined) => void,
): number {
  let count = 0;
  const batch: Row[] = [];
  const flush = (): void => {
    if (batch.length > 0)
      writer.change((_, ledger) => {
        for (const row of batch.splice(0)) correct(row, ledger);
      });
  };
  for (const row of writer.reader.iterate<Row>(query)) {
    count++;
    if (batch.push(row) === ROWS_A_TRANSACTION) flush();
  }
  flush();
  return count;
}

function correctCounts(writer: Writer, report: Report): void {
  const query = `
    SELECT id, account, name, counted - objects, live - bytes, live + old + uploaded - stored FROM (${WRONG_COUNTS})`;
  forEachRow<[number, string, string, ...number[]]>(writer, query, ([id, account, name, ...errors]) => {
    const update = "UPDATE buckets SET objects = objects + ?, bytes = bytes + ?, stored = stored + ? WHERE id = ?";
    writer.sql.run(update, ...errors, id);
    report.onOutcome("corrected", `account ${JSON.stringify(account)}, bucket ${JSON.stringify(name)}: its counts`);
  });
}

function correctOverheads(writer: Writer, report: Report): void {
  const query = `SELECT id, account, name, counted - overhead FROM (${WRONG_OVERHEADS})`;
  forEachRow<[number, string, string, number]>(writer, query, ([id, account, name, error]) => {
    writer.sql.run("UPDATE buckets SET overhead = overhead + ? WHERE id = ?", error, id);
    if (Math.abs(error) <= OVERHEAD_TOLERANCE_BYTES) return;
    report.onOutcome("corrected", `account ${JSON.stringify(account)}, bucket ${JSON.stringify(name)}: its overhead`);
  });
}

/** Their files stay, as strays. A joined blob goes first, and its parts in the next round. */
function dropUnusedBlobs(writer: Writer): number {
  const { sql } = writer;
  const unused = `SELECT id FROM (${WRONG_REFERENCES}) WHERE found = 0`;
  const loose = "SELECT DISTINCT blob FROM extents WHERE blob NOT IN (SELECT id FROM blobs)";
  let dropped = 0;
  for (let round = 0; round < 2; round++) {
    forEachRow<[number]>(writer, loose, ([id]) => sql.run("DELETE FROM extents WHERE blob = ?", id));
    dropped += forEachRow<[number]>(writer, unused, ([id], ledger) => {
      if (ledger) ledger.counter.doubted = 1;
      sql.run("DELETE FROM blobs WHERE id = ?", id);
    });
    if (dropped === 0) break;
  }
  return dropped;
}

function correctReferences(writer: Writer): number {
  const query = `SELECT id, found - refs FROM (${WRONG_REFERENCES}) WHERE found > 0 AND refs NOT NULL`;
  return forEachRow<[number, number]>(writer, query, ([id, error]) =>
    writer.sql.run("UPDATE blobs SET refs = refs + ? WHERE id = ?", error, id),
  );
}

/** The collector would remove a file that is in use and also listed as garbage. */
function rescueFiles(writer: Writer): void {
  const query = `
    SELECT file FROM blobs WHERE file IN (SELECT file FROM garbage UNION ALL SELECT file FROM reserved)`;
  forEachRow<[string]>(writer, query, ([file]) => {
    for (const table of ["garbage", "reserved"]) writer.sql.run(`DELETE FROM ${table} WHERE file = ?`, file);
  });
}

export function correctCounter(writer: Writer, report: Report): void {
  const { reader, isSealed } = writer;
  const lacksSums = isSealed ? "SELECT count(*) FROM blobs WHERE md5 NOT NULL AND sums IS NULL" : "SELECT 0";
  const numberOf = (query: string): number => reader.tuples<[number]>(query)[0]?.[0] ?? 0;
  const [counter, highest, unchecked] = reader.snapshot(
    () => [findCounter(reader), numberOf(HIGHEST_ID), numberOf(lacksSums)] as const,
  );
  const isWhole = counter !== undefined && isIntact("counter", counter);
  const isSound = isWhole && counter.last >= highest;
  if (isSound && (counter.unchecked ?? 0) === unchecked) return;
  writer.change((sql, ledger) => {
    if (!ledger) return sql.run("UPDATE counter SET last = max(last, ?)", highest);
    ledger.counter.unchecked += isWhole ? unchecked - counter.unchecked : 0;
    // What was deleted had IDs too.
    if (!isSound) ledger.counter.last = Math.max(ledger.counter.last, highest) + SKIPPED_IDS;
  });
  if (!isSound) report.onOutcome("corrected", "the catalog's counter");
}

/** While any row is damaged, a blob that nothing seems to use may be that row's. */
export function correctTallies(writer: Writer, report: Report, { mayDrop }: { mayDrop: boolean }): void {
  rescueFiles(writer);
  const dropped = mayDrop ? dropUnusedBlobs(writer) : 0;
  if (dropped > 0) report.onOutcome("corrected", `${dropped} blobs that nothing uses; their files are now strays`);
  const recounted = correctReferences(writer);
  if (recounted > 0) report.onOutcome("corrected", `the reference counts of ${recounted} blobs`);
  correctCounts(writer, report);
  if (writer.isSealed) correctOverheads(writer, report);
  correctCounter(writer, report);
}
