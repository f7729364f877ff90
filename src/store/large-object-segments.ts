/** What a large object is made of, for both kinds of manifest. */
import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import type { ObjectStorage } from "../../drivers/driver.js";
import { type Body, readWhole } from "../base/bytes.js";
import { hashHex } from "../base/digests.js";
import { StoreError } from "../base/errors.js";
import type { Bucket, ObjectSummary } from "../base/model.js";
import { type ByteRange, rangeLength } from "../base/ranges.js";

export const MAX_MANIFEST_BYTES = 8 * 1024 * 1024;
/** How many manifests may lie on the way to a byte. */
export const MAX_MANIFEST_DEPTH = 10;
export const PAGE_SEGMENTS = 1000;

/** An object as a static manifest records it. The form is Swift's, since clients read it back. */
export interface ObjectEntry {
  /** `/container/key` */
  name: string;
  bytes: number;
  hash: string;
  content_type: string;
  last_modified: string;
  /** `first-last`, where only a piece is used. */
  range?: string;
  sub_slo?: true;
}

/** `data` holds bytes in the manifest itself, as base64. */
export type ManifestEntry = ObjectEntry | { data: string };

export interface StoredSegment {
  container: string;
  key: string;
  size: number;
  etag: string;
  /** The piece that is used. */
  range: ByteRange;
}

export type Segment = StoredSegment | Buffer;

/** Consecutive segments, which are loaded only when a download reaches them. */
export interface Run {
  size: number;
  load(): Promise<Segment[]>;
}

export interface Layout {
  size: number;
  etag: string;
  runs: Run[];
}

export function segmentLength(segment: Segment): number {
  return Buffer.isBuffer(segment) ? segment.length : rangeLength(segment.range);
}

/** Reads `container/key`, with or without a leading slash. The key is empty for a container. */
export function splitPath(path: string): { container: string; key: string } {
  const [, container = "", key = ""] = /^\/*([^/]*)\/?(.*)$/s.exec(path) ?? [];
  return { container, key };
}

export async function readEntries(body: Body): Promise<ManifestEntry[]> {
  return JSON.parse((await readWhole(body, MAX_MANIFEST_BYTES)).toString());
}

export function segmentOf(entry: ManifestEntry): Segment {
  if ("data" in entry) return Buffer.from(entry.data, "base64");
  const [start = 0, end = entry.bytes - 1] = entry.range?.split("-").map(Number) ?? [];
  return { ...splitPath(entry.name), size: entry.bytes, etag: entry.hash, range: { start, end } };
}

export function measureEntries(entries: ManifestEntry[]): { size: number; etag: string } {
  const tags = entries.map((entry) => {
    if ("data" in entry) return hashHex("md5", Buffer.from(entry.data, "base64"));
    return entry.range ? `${entry.hash}:${entry.range};` : entry.hash;
  });
  const size = entries.reduce((sum, entry) => sum + segmentLength(segmentOf(entry)), 0);
  return { size, etag: hashHex("md5", tags.join("")) };
}

function fingerprint(objects: ObjectSummary[]): string {
  return hashHex("md5", objects.map(({ etag, size }) => `${etag}:${size}`).join());
}

/**
 * Lists a dynamic object's segments. Only the first page is kept; of the others a fingerprint is, which they must
 * still have when the download lists them again.
 */
export async function dynamicLayout(driver: ObjectStorage, bucket: Bucket, prefix: string): Promise<Layout> {
  const list = (after: string, limit: number) => driver.listObjects(bucket, { prefix, delimiter: "", after, limit });
  const segmentsOf = (objects: ObjectSummary[]): Segment[] =>
    objects.map(({ key, size, etag }) => ({
      container: bucket.name,
      key,
      size,
      etag,
      range: { start: 0, end: size - 1 },
    }));
  const keep = (objects: ObjectSummary[]) => async () => segmentsOf(objects);
  const listAgain = (after: string, count: number, expected: string) => async () => {
    const { items } = await list(after, count);
    if (fingerprint(items) !== expected) throw new StoreError("SegmentConflict");
    return segmentsOf(items);
  };

  const etag = createHash("md5");
  const runs: Run[] = [];
  for (let after: string | undefined = ""; after !== undefined; ) {
    // A local listing never waits, and a long one must not keep other requests from their turn.
    if (runs.length > 0) await setImmediate();
    const { items, next } = await list(after, PAGE_SEGMENTS);
    for (const item of items) etag.update(item.etag);
    runs.push({
      size: items.reduce((sum, item) => sum + item.size, 0),
      load: runs.length === 0 ? keep(items) : listAgain(after, items.length, fingerprint(items)),
    });
    after = next;
  }
  return { size: runs.reduce((sum, run) => sum + run.size, 0), etag: etag.digest("hex"), runs };
}
