import { ListObjectsCommand } from "@aws-sdk/client-s3";
import { mapBounded } from "../../../src/base/concurrency.js";
import { unquote } from "../../../src/base/conditions.js";
import { wholeSeconds } from "../../../src/base/dates.js";
import type { Bucket, ObjectSummary } from "../../../src/base/model.js";
import { compareNames } from "../../../src/base/names.js";
import type { ListQuery, Page } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { type Backend, MAX_BACKEND_PAGE, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { decodeName, foldersOf } from "../wire/listed-names.js";
import { nativeClass } from "./annex.js";
import { findSuspects } from "./expiry.js";

/** An object, or without `item` a common prefix. */
export interface Entry {
  name: string;
  item?: ObjectSummary;
}

export async function fetchPage(
  backend: Backend,
  bucket: Bucket,
  query: ListQuery,
): Promise<{ entries: Entry[]; more: boolean }> {
  const {
    Contents = [],
    CommonPrefixes = [],
    IsTruncated,
    EncodingType,
  } = await backend.call(
    new ListObjectsCommand({
      Bucket: bucket.id,
      Prefix: query.prefix || undefined,
      // Only the usual one is left to the backend: with `_`, Ceph 16 loses the keys that start with it.
      Delimiter: query.delimiter === "/" ? "/" : undefined,
      Marker: query.after || undefined,
      MaxKeys: query.limit,
      EncodingType: "url",
    }),
  );
  const entries: Entry[] = CommonPrefixes.map(({ Prefix }) => ({ name: decodeName(Prefix, EncodingType) }));
  for (const { Key, Size: size = 0, ETag = "", LastModified, StorageClass } of Contents) {
    const key = decodeName(Key, EncodingType);
    // As in the object's headers, so that a client sees one time.
    const modified = wholeSeconds(LastModified?.getTime() ?? 0);
    entries.push({ name: key, item: { key, size, etag: unquote(ETag), modified, ...nativeClass(StorageClass) } });
  }
  entries.sort((left, right) => compareNames(left.name, right.name));
  return { entries, more: IsTruncated === true && entries.length > 0 };
}

interface Scope {
  gateway: Gateway;
  bucket: Bucket;
  /** Whether an object may have expired. Absent if none has. */
  isSuspect?: (item: ObjectSummary) => boolean;
}

async function holdsLiveObject({ gateway, bucket, isSuspect }: Scope, prefix: string): Promise<boolean> {
  const query = { prefix, delimiter: "", after: "", limit: REQUESTS_AT_ONCE };
  for (;;) {
    const { entries, more } = await fetchPage(gateway.backend, bucket, query);
    for (const { name, item } of entries) {
      if (item && (!isSuspect?.(item) || (await gateway.inspector.inspect(gateway, bucket, item)))) return true;
      query.after = name;
    }
    if (!more) return false;
  }
}

/** Undefined for an expired object, and for a prefix that has no others. */
async function examine(scope: Scope, entry: Entry, detailed: boolean): Promise<Entry | undefined> {
  const { gateway, bucket, isSuspect } = scope;
  const { name } = entry;
  if (!entry.item) return !isSuspect || (await holdsLiveObject(scope, name)) ? entry : undefined;
  if (!detailed && !isSuspect?.(entry.item)) return entry;
  const item = await gateway.inspector.inspect(gateway, bucket, entry.item);
  return item && { name, item };
}

/** Fills a page from as many of the backend's as it takes, since clients take a short page for the last. */
export async function listObjects(
  gateway: Gateway,
  bucket: Bucket,
  query: ListQuery & { anyEtags?: boolean },
): Promise<Page<ObjectSummary>> {
  const { limit } = query;
  // The ETags to show are then in the objects' annexes.
  const detailed = query.detailed || (!query.anyEtags && (await gateway.digests.hasOpaqueEtags(bucket.id)));
  // The index is read first, since an entry goes only after its object.
  const scope: Scope = { gateway, bucket, isSuspect: await findSuspects(gateway, bucket) };
  const { folderOf, resume } = foldersOf(query);
  const page: Page<ObjectSummary> = { items: [], prefixes: [] };
  let after = resume(query.after);
  let lastName = query.after;
  let room = limit;

  for (let more = limit > 0; more; ) {
    const fetched = await fetchPage(gateway.backend, bucket, {
      ...query,
      after,
      limit: Math.min(MAX_BACKEND_PAGE, room + 1),
    });
    const entries =
      detailed || scope.isSuspect
        ? await mapBounded(fetched.entries, REQUESTS_AT_ONCE, (entry) =>
            examine(scope, entry, detailed && folderOf(entry.name) === undefined),
          )
        : fetched.entries;
    for (const { name, item } of entries.filter((entry) => entry !== undefined)) {
      const folder = folderOf(name);
      if (compareNames(folder ?? name, lastName) <= 0) continue;
      if (room-- === 0) return { ...page, next: lastName };
      lastName = folder ?? name;
      if (item && folder === undefined) page.items.push(item);
      else page.prefixes.push(lastName);
    }
    const last = fetched.entries.at(-1);
    // A prefix is stepped over only once it is settled: after an expired object it may still have a live one.
    if (last) after = !last.item || folderOf(last.name) === lastName ? resume(last.name) : last.name;
    more = fetched.more;
  }
  return page;
}
