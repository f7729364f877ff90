import type { ObjectSummary } from "../../src/base/model.js";
import { compareNames, pastPrefix, rolledUp } from "../../src/base/names.js";
import { parseLeniently, type VersionDetail } from "../../workers/catalog/rows.js";
import type { ListQuery, Page } from "../driver.js";

/** SQLite sorts every BLOB after every text, so this bound is past all names. */
const PAST_ALL_NAMES = Buffer.alloc(0);

/** Rows are fetched in runs that start small, because the next one may be rolled up and the rest wasted. */
const RUN_GROWTH = 4;

export function upperBound(prefix: string): string | Buffer {
  return pastPrefix(prefix) ?? PAST_ALL_NAMES;
}

/** The least name that is greater. */
export const justAfter = (name: string): string => `${name}\0`;

export function lowerBound(prefix: string, from: string): string {
  return compareNames(from, prefix) > 0 ? from : prefix;
}

const ETAG = /^[0-9a-f-]*$/;
const LAST_DATE = Date.UTC(9999, 0);

/** A listing checks no seal, which would halve its speed. This keeps a damaged row from breaking the page. */
export function listable<Item extends ObjectSummary>(item: Item, detail: unknown): Item {
  if (typeof item.key !== "string") item.key = String(item.key);
  if (typeof item.size !== "number") item.size = 0;
  if (typeof item.etag !== "string" || !ETAG.test(item.etag)) item.etag = "";
  if (!(item.modified >= 0 && item.modified < LAST_DATE)) item.modified = 0;
  if (item.owner !== undefined) item.owner = String(item.owner);
  if (!detail) return item;
  const { attributes, checksum } = parseLeniently<VersionDetail>(detail);
  item.attributes = { headers: {}, metadata: {}, ...attributes };
  if (checksum) item.checksum = { algorithm: checksum.algorithm, type: checksum.type };
  return item;
}

export interface Scan<Item> {
  /** Up to `limit` items in order, with keys from `from` up to but not including `until`. */
  from(from: string, until: string | Buffer, limit: number): Item[];
  /** Where a key has several items: those of `item`'s key that come after it. */
  restOfKey?(item: Item, limit: number): Item[];
  /** The items still due of the key that the query starts after. */
  leftOver?: Item[];
}

/** Builds one page, seeking past each common prefix. */
export function listPage<Item extends { key: string }>(query: ListQuery, scan: Scan<Item>): Page<Item> {
  const { prefix, delimiter, after, limit } = query;
  const page: Page<Item> = { items: [], prefixes: [] };
  if (limit === 0) return page;
  const until = upperBound(prefix);
  const startsWithin = after.startsWith(prefix);
  const startFolder = startsWithin ? rolledUp(after, prefix, delimiter) : undefined;
  let from = startFolder === undefined ? lowerBound(prefix, justAfter(after)) : pastPrefix(startFolder);
  let run = startsWithin && startFolder === undefined ? (scan.leftOver ?? []) : [];
  let runLength = delimiter === "" ? limit + 1 : 1;
  let room = limit;
  let last = "";

  while (from !== undefined) {
    if (run.length === 0) run = scan.from(from, until, Math.min(runLength, room + 1));
    if (run.length === 0) break;
    let folder: string | undefined;
    for (const item of run) {
      if (room-- === 0) return { ...page, next: last };
      folder = rolledUp(item.key, prefix, delimiter);
      last = folder ?? item.key;
      if (folder !== undefined) break;
      page.items.push(item);
    }
    if (folder === undefined) {
      run = scan.restOfKey?.(run.at(-1) as Item, room + 1) ?? [];
      [from, runLength] = [justAfter(last), runLength * RUN_GROWTH];
    } else {
      page.prefixes.push(folder);
      [from, runLength, run] = [pastPrefix(folder), 1, []];
    }
  }
  return page;
}
