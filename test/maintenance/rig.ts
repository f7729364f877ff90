import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Database } from "../../dist/workers/sqlite/database.js";
import { startProgram } from "../server/program.js";
import { scratchFolder } from "../support/server.js";

export const cistern = (...args: string[]) => startProgram(process.execPath, ["dist/src/cli/bin.cjs", ...args]).ended;

export async function scratch() {
  const folder = await scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A copy of the data folder in format 1. */
export async function unpackFixture() {
  const data = await scratch();
  const { code, stderr } = await startProgram("tar", ["-xzf", "test/fixtures/format-1.tar.gz", "-C", data]).ended;
  if (code !== 0) throw new Error(stderr);
  return data;
}

export function query(data: string, sql: string, ...values): any[] {
  const catalog = new Database(join(data, "cistern.db"));
  try {
    return catalog.tuples(sql, ...values).map(([value]) => value);
  } finally {
    catalog.close();
  }
}

export const pathOf = (data: string, file: string) => join(data, "blobs", file.slice(0, 2), file);

export const fileOf = (data: string, key: string) =>
  pathOf(data, query(data, "SELECT file FROM blobs JOIN objects ON blob = id WHERE key = ?", key)[0]);

/** Flips a bit in the first byte of `text`, or of the file. */
export function flipByte(path: string, text = "") {
  const bytes = readFileSync(path);
  const at = bytes.indexOf(text);
  if (at < 0) throw new Error(`${path} does not hold ${text}`);
  bytes[at] ^= 1;
  writeFileSync(path, bytes);
}
