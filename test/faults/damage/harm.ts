import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Random } from "../support/random.js";

const PAGE_BYTES = 4096;
const PAGE_HEADER_BYTES = 24;
/** The catalog has the most ways to be damaged, and a flip the most ways to go unseen. */
const FILES = ["cistern.db", "cistern.db", "cistern.db", "cistern.db", "cistern.db-wal", "body", "body", "witness"];
const KINDS = ["flip", "flip", "flip", "flip", "zeroed page", "zeroed page", "truncation", "removal"];

const sizeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** By size, since their names differ from run to run. */
function bodiesIn(root: string) {
  const entries = readdirSync(join(root, "blobs"), { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return paths.sort((left, right) => sizeOf(left) - sizeOf(right));
}

/** Most of a catalog's bytes are unused or small bodies. Its pages' headers and its rows get more than their share. */
function placeOfFlip(bytes: Buffer, random: Random) {
  const anywhere = () => random.between(0, bytes.length - 1);
  const isRows = (page: number) => page === 0 || [2, 5, 10, 13].includes(bytes[page]);
  if (!bytes.subarray(0, 6).equals(Buffer.from("SQLite")) || random.oneIn(5)) return anywhere();
  const wantsHeader = random.oneIn(4);
  for (let tries = 0; tries < 1000; tries++) {
    const at = anywhere();
    const page = at - (at % PAGE_BYTES);
    if (isRows(page) && wantsHeader) return page + (at % PAGE_HEADER_BYTES);
    if (isRows(page) && bytes[at] !== 0) return at;
  }
  return anywhere();
}

/** Damages one place of one file, and says which. */
export function harm(root: string, random: Random) {
  const file = random.pick(FILES.filter((name) => name === "body" || sizeOf(join(root, name)) > 0));
  const path = file === "body" ? random.pick(bodiesIn(root)) : join(root, file);
  const kind = random.pick(KINDS);
  const bytes = readFileSync(path);
  const at = kind === "flip" ? placeOfFlip(bytes, random) : random.between(0, bytes.length - 1);
  const page = at - (at % PAGE_BYTES);
  const bit = random.between(0, 7);
  const around = JSON.stringify(bytes.toString("latin1", Math.max(0, at - 12), at + 12));
  if (kind === "flip") bytes[at] ^= 1 << bit;
  if (kind === "zeroed page") bytes.fill(0, page, Math.min(bytes.length, page + PAGE_BYTES));
  if (kind === "removal") rmSync(path);
  else writeFileSync(path, kind === "truncation" ? bytes.subarray(0, random.oneIn(4) ? 0 : at) : bytes);
  return `${kind} in ${file} at byte ${at}, bit ${bit}, amid ${around}`;
}
