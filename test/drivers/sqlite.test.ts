// Holds the binding that this Node gets to what the catalog relies on. CI runs it on both.
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Database } from "../../dist/workers/sqlite/database.js";
import { scratch } from "../maintenance/rig.js";

async function open(options = {}, path?: string) {
  path ??= join(await scratch(), "a ?#%41 é.db");
  const database = new Database(path, options);
  onTestFinished(() => database.close());
  return Object.assign(database, { path });
}

test("text keeps its NULs when it is stored, found, compared and read", async () => {
  const sql = await open();
  sql.exec("CREATE TABLE t (n INTEGER, key TEXT PRIMARY KEY, value TEXT) STRICT, WITHOUT ROWID");
  const keys = ["a", "a\0", "a\0b", "a\0é", "b"];
  for (const key of keys) expect(sql.run("INSERT INTO t VALUES (?, ?, ?)", 2 ** 40, key, `${key}\0!`)).toBe(1);
  expect(sql.tuples("SELECT key FROM t WHERE key >= ? ORDER BY key LIMIT ?", "a\0", 9).flat()).toEqual(keys.slice(1));
  expect({ ...sql.get("SELECT * FROM t WHERE key = ?", "a\0b") }).toEqual({
    n: 2 ** 40,
    key: "a\0b",
    value: "a\0b\0!",
  });
  expect([...sql.iterate("SELECT key FROM t WHERE key > ? AND key < ?", "a\0b", "b")]).toEqual([["a\0é"]]);
});

test("bytes come back as Buffers, and no bytes are not NULL", async () => {
  const sql = await open();
  const view = Buffer.from("abcdef").subarray(2, 4);
  const expected = [Buffer.from("cd"), Buffer.alloc(0), null];
  expect(sql.tuples("SELECT ?, ?, ?", view, new Uint8Array(0), null)).toStrictEqual([expected]);
  expect(Object.values(sql.get("SELECT ? AS a, ? AS b, ? AS c", view, Buffer.alloc(0), null))).toStrictEqual(expected);
});

test("errors have SQLite's names, from every kind of call", async () => {
  const sql = await open();
  sql.exec("CREATE TABLE t (data BLOB)");
  sql.pragma("max_page_count = 4");
  const fill = "INSERT INTO t VALUES (zeroblob(100000)) RETURNING 1";
  for (const call of ["run", "get", "all", "tuples", "exec"]) {
    expect(() => sql[call](fill)).toThrow(expect.objectContaining({ code: "SQLITE_FULL" }));
  }
  sql.exec("BEGIN EXCLUSIVE");
  expect(sql.inTransaction).toBe(true);
  const other = await open({ busyTimeoutMs: 0 }, sql.path);
  const busy = expect.objectContaining({ code: "SQLITE_BUSY" });
  expect(() => other.pragma("user_version")).toThrow(busy);
  expect(() => [...other.iterate("SELECT * FROM t")]).toThrow(busy);
});

test("a statement that gave one row of many, or a loop that was left, holds no lock", async () => {
  const sql = await open();
  sql.exec("CREATE TABLE t (n); INSERT INTO t VALUES (1), (2)");
  const reader = await open({ readOnly: true }, sql.path);
  reader.get("SELECT * FROM t");
  for (const _ of reader.iterate("SELECT * FROM t")) break;
  expect(sql.run("DELETE FROM t")).toBe(2);
});

test("opening for reading makes no file", async () => {
  await expect(open({ readOnly: true })).rejects.toMatchObject({ code: "SQLITE_CANTOPEN" });
});
