import { closeSync, copyFileSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { GAP } from "../../dist/drivers/fs/maintenance/salvage/tree.js";
import { Wreck } from "../../dist/drivers/fs/maintenance/salvage/wreck.js";
import { openForWriting } from "../../dist/workers/catalog/format.js";
import { createTables } from "../../dist/workers/catalog/migration.js";
import { rowsAfter } from "../../dist/workers/catalog/scan.js";
import { randomSource } from "../faults/support/random.js";
import { scratch } from "./rig.js";

const ROWS = 3000;
const PAGE_BYTES = 4096;

/** Deep trees with long rows and freed space, in a copy whose last commits lie only in its log. */
async function churnedCatalog() {
  const [live, copy] = [await scratch(), await scratch()];
  const random = randomSource("salvage");
  const sql = openForWriting(live);
  onTestFinished(() => sql.close());
  createTables(sql);
  const churn = (count: number) => {
    for (let step = 0; step < count; step++) {
      const id = random.between(1, ROWS);
      const bytes = random.bytes(random.between(0, random.oneIn(10) ? 20_000 : 200));
      sql.run("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", `é${id}`, bytes.toString("hex"), -(id ** 4));
      sql.run("INSERT OR REPLACE INTO blobs (id, refs, size, data) VALUES (?, 1, ?, ?)", id ** 3, bytes.length, bytes);
      sql.run("DELETE FROM records WHERE name = ?", `é${random.between(1, 3 * ROWS)}`);
    }
  };
  sql.transaction(() => churn(2 * ROWS));
  sql.pragma("wal_checkpoint(TRUNCATE)");
  sql.transaction(() => churn(20));
  for (const name of ["cistern.db", "cistern.db-wal"]) copyFileSync(join(live, name), join(copy, name));
  const path = join(copy, "cistern.db");
  const salvage = (table: string) => {
    const wreck = new Wreck(path, { model: sql, sibling: sql });
    const rows = [...wreck.rows(table)];
    wreck.close();
    return rows;
  };
  return { sql, path, salvage, random };
}

const textsOf = (rows: unknown[]) => rows.map((row) => (row === GAP ? GAP : JSON.stringify(row)));

test("a sound catalog is read as SQLite reads it", async () => {
  const { sql, salvage } = await churnedCatalog();
  for (const table of ["records", "blobs", "counter", "history"]) {
    expect(textsOf(salvage(table)).join() === textsOf(sql.all(`SELECT * FROM ${table}`)).join(), table).toBe(true);
  }
});

test("wherever a flip in a page's header or pointers hides rows, a gap stands in their place", async () => {
  const { sql, path, salvage, random } = await churnedCatalog();
  const names = sql.tuples<[string]>("SELECT name FROM records").map(([name]) => name);
  const places = new Map(names.map((name, at) => [name, at]));
  const bytes = readFileSync(path);
  const pages = Array.from({ length: bytes.length / PAGE_BYTES }, (_, page) => page * PAGE_BYTES);
  const [inner, leaves] = [2, 10].map((kind) => pages.filter((start) => bytes[start] === kind));
  const descriptor = openSync(path, "r+");
  onTestFinished(() => closeSync(descriptor));
  let losses = 0;
  for (let round = 0; round < 100; round++) {
    const at = random.pick(round % 2 ? inner : leaves) + random.between(0, 15);
    writeSync(descriptor, Buffer.of(bytes[at] ^ (1 << random.between(0, 7))), 0, 1, at);
    let [next, isInGap] = [0, false];
    for (const row of salvage("records")) {
      const place = row === GAP ? undefined : places.get(String(row.name));
      if (place === undefined) isInGap = true;
      else {
        expect(place === next || isInGap, `byte ${at}, before ${names[place]}`).toBe(true);
        losses += Number(place > next);
        [next, isInGap] = [place + 1, false];
      }
    }
    expect(next === names.length || isInGap, `byte ${at}, at the end`).toBe(true);
    writeSync(descriptor, bytes, at, 1, at);
  }
  expect(losses).toBeGreaterThan(0);
});

test.each(["objects", "history"] as const)("a walk of %s seeks to its key, not only to its bucket", async (table) => {
  const sql = openForWriting(await scratch());
  onTestFinished(() => sql.close());
  createTables(sql);
  const plans: string[] = [];
  const explaining: any = {
    all(query: string, ...values) {
      plans.push(...sql.all<{ detail: string }>(`EXPLAIN QUERY PLAN ${query}`, ...values).map(({ detail }) => detail));
      return [];
    },
  };
  rowsAfter(explaining, table, table === "objects" ? [1, "61"] : [1, "61", 5], 10);
  expect(plans.at(-1)).toContain("(bucket,key)>(?,?)");
});
