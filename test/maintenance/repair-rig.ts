import { createHash } from "node:crypto";
import { closeSync, copyFileSync, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { startProgram } from "../server/program.js";
import { download, sdk } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { cistern, scratch } from "./rig.js";

const PAGE_BYTES = 4096;
const INDEX_LEAF = 10;

export const Bucket = "photos";
export const catalogOf = (data: string) => join(data, "cistern.db");

/** Keys that begin with `large` get a file. */
export const bodyOf = (key: string) => Buffer.alloc(key.startsWith("large") ? 150_000 : 40, `<body of ${key}>`);

export const launch = (data: string) =>
  startProgram(process.execPath, ["dist/src/cli/bin.cjs", "serve", "--data", data, "--port", "0", "--threads", "1"], {
    env: { CISTERN_ACCESS_KEY: ROOT_KEY.id, CISTERN_SECRET_KEY: ROOT_KEY.secret },
  });

/** A server in a process of its own. */
export async function serve(data: string) {
  const { serving, stop } = launch(data);
  const { url } = await serving();
  const s3 = sdk(url);
  const put = (Key: string) => s3.putObject({ Bucket, Key, Body: bodyOf(Key), Metadata: { note: `note on ${Key}` } });
  return {
    url,
    s3,
    /** SIGTERM would wait for a balancer. */
    stop: (signal: NodeJS.Signals = "SIGINT") => stop(signal),
    put: (...keys: string[]) => Promise.all(keys.map(put)),
    /** The keys that do not read back as they were written. */
    async unreadable(...keys: string[]) {
      const isRight = ({ bytes, Metadata }, key) => bytes.equals(bodyOf(key)) && Metadata.note === `note on ${key}`;
      const read = (Key) =>
        download(s3, { Bucket, Key }).then(
          (reply: any) => isRight(reply, Key),
          () => false,
        );
      const results = await Promise.all(keys.map(read));
      return keys.filter((_, at) => !results[at]);
    },
  };
}

export async function backUp(data: string, target?: string) {
  const backup = target ?? join(await scratch(), "backup");
  const { code, stderr } = await cistern("backup", "--data", data, backup);
  expect(code, stderr).toBe(0);
  return backup;
}

/** A running server with these keys. */
export async function storeWith(...keys: string[]) {
  const data = await scratch();
  const server = await serve(data);
  await server.s3.createBucket({ Bucket });
  await server.put(...keys);
  return { data, server };
}

/** For a stopped server. The returned function puts the catalog back as it is now. */
export async function rememberCatalog(data: string) {
  const copy = join(await scratch(), "cistern.db");
  copyFileSync(catalogOf(data), copy);
  return () => {
    for (const suffix of ["-wal", "-shm"]) rmSync(catalogOf(data) + suffix, { force: true });
    copyFileSync(copy, catalogOf(data));
  };
}

/** Zeroes each page of the catalog that holds `text`. */
export function zeroPagesWith(data: string, text: string) {
  const bytes = readFileSync(catalogOf(data));
  expect(bytes.includes(text)).toBe(true);
  const descriptor = openSync(catalogOf(data), "r+");
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) {
    writeSync(descriptor, Buffer.alloc(PAGE_BYTES), 0, PAGE_BYTES, at - (at % PAGE_BYTES));
  }
  closeSync(descriptor);
}

/** Rows lie in inner pages too, as the order of the writes has it, and all below such a page goes with it. */
export function isOnlyInLeaves(data: string, text: string) {
  const bytes = readFileSync(catalogOf(data));
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) {
    if (bytes[at - (at % PAGE_BYTES)] !== INDEX_LEAF) return false;
  }
  return true;
}

export const digestOf = (path: string) => createHash("md5").update(readFileSync(path)).digest("hex");

export const check = (data: string, ...flags: string[]) => cistern("check", "--data", data, ...flags);
export const repair = (data: string, backup: string) => check(data, "--repair-from", backup);

/** The keys in the lines that begin with `word`. */
export const keysMarked = (word: string, stdout: string) =>
  [...stdout.matchAll(new RegExp(`^${word}: .*?key "(.*?)"`, "gm"))].map(([, key]) => key).sort();
