import { randomBytes } from "node:crypto";
import { closeSync, openSync, readdirSync, statSync, utimesSync, writeSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { download, md5, sdk } from "../support/s3.js";
import { startTestServer } from "../support/server.js";
import { cistern, flipByte, query, scratch } from "./rig.js";

export const Bucket = "saved";
export const LARGE = 200_000;

export async function serve(data: string, settings = {}) {
  const running = await startTestServer({ data, threads: 1, ...settings });
  let closed: Promise<void> | undefined;
  const stop = () => (closed ??= running.close());
  onTestFinished(stop);
  return { s3: sdk(running.url), stop };
}

/** A running server with objects of these sizes. `sent` has the MD5 of each. */
export async function storeWith(sizes: Record<string, number>) {
  const data = await scratch();
  const { s3, stop } = await serve(data);
  const sent: Record<string, string> = {};
  async function put(Key: string, size: number) {
    // It starts with its name, by which a test finds it in the catalog.
    const Body = Buffer.concat([Buffer.from(`body of ${Key}`), randomBytes(size)]);
    await s3.putObject({ Bucket, Key, Body, Metadata: { note: `note on ${Key}` } });
    sent[Key] = md5(Body);
  }
  await s3.createBucket({ Bucket });
  for (const [key, size] of Object.entries(sizes)) await put(key, size);
  return { data, s3, stop, put, sent, backUp: (...args: string[]) => cistern("backup", "--data", data, ...args) };
}

export const manyOf = (count: number, size: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`object-${index}`, size]));

/** The MD5 of each object, or "error". */
export async function readAll(s3) {
  const found: Record<string, string> = {};
  for (const { Key } of (await s3.listObjectsV2({ Bucket })).Contents ?? []) {
    found[Key] = await download(s3, { Bucket, Key }).then(
      ({ bytes }) => md5(bytes),
      () => "error",
    );
  }
  return found;
}

export async function servedFrom(data: string) {
  const { s3, stop } = await serve(data);
  return readAll(s3).finally(stop);
}

/** Oldest first. */
export const datedIn = (folder: string) =>
  readdirSync(folder)
    .filter((name) => /^\d{4}-.*Z$/.test(name))
    .sort()
    .map((name) => join(folder, name));

export const inodeOf = (path: string) => statSync(path).ino;

/** Flips a bit as a disk does, with no trace in the file's size or time. */
export function decay(path: string) {
  const { atimeMs, mtimeMs } = statSync(path);
  flipByte(path);
  utimesSync(path, atimeMs / 1000, Math.floor(mtimeMs) / 1000);
}

export function zeroRootPage(data: string, tree: string) {
  const [page] = query(data, "SELECT rootpage FROM sqlite_schema WHERE name = ?", tree);
  const [size] = query(data, "PRAGMA page_size");
  const file = openSync(join(data, "cistern.db"), "r+");
  writeSync(file, Buffer.alloc(size), 0, size, (page - 1) * size);
  closeSync(file);
}
