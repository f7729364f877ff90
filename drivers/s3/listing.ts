import { ListObjectsCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../src/base/conditions.js";
import { wholeSeconds } from "../../src/base/dates.js";
import type { Bucket, ObjectSummary } from "../../src/base/model.js";
import { compareNames, rolledUp } from "../../src/base/names.js";
import type { ListQuery, Page } from "../driver.js";
import type { Backend } from "./backend.js";
import type { Gateway } from "./gateway.js";
import { decodeName } from "./system-bucket.js";

export const MAX_BACKEND_PAGE = 1000;
const LAST_CHARACTER = "\u{10ffff}";

/** An object, or without `item` a common prefix. */
interface Entry {
  name: string;
  item?: ObjectSummary;
}

async function fetchPage(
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
  for (const { Key, Size: size = 0, ETag = "", LastModified } of Contents) {
    const key = decodeName(Key, EncodingType);
    // As in the object's headers, so that a client sees one time.
    const modified = wholeSeconds(LastModified?.getTime() ?? 0);
    entries.push({ name: key, item: { key, size, etag: unquote(ETag), modified } });
  }
  entries.sort((left, right) => compareNames(left.name, right.name));
  return { entries, more: IsTruncated === true && entries.length > 0 };
}

/** Fills a page from as many of the backend's as it takes, since clients take a short page for the last. */
export async function listObjects(
  { backend }: Gateway,
  bucket: Bucket,
  query: ListQuery,
): Promise<Page<ObjectSummary>> {
  const { prefix, delimiter, limit } = query;
  const folderOf = (name: string): string | undefined =>
    name.startsWith(prefix) ? rolledUp(name, prefix, delimiter) : undefined;
  // Backends differ on whether a marker inside a common prefix repeats it, so we step past it ourselves.
  const resume = (name: string): string => {
    const folder = folderOf(name);
    return folder !== undefined && compareNames(folder + LAST_CHARACTER, name) > 0 ? folder + LAST_CHARACTER : name;
  };
  const page: Page<ObjectSummary> = { items: [], prefixes: [] };
  let after = resume(query.after);
  let lastName = query.after;
  let room = limit;

  for (let more = limit > 0; more; ) {
    const fetched = await fetchPage(backend, bucket, { ...query, after, limit: Math.min(MAX_BACKEND_PAGE, room + 1) });
    for (const { name, item } of fetched.entries) {
      after = resume(name);
      const folder = folderOf(name);
      if (compareNames(folder ?? name, lastName) <= 0) continue;
      if (room-- === 0) return { ...page, next: lastName };
      lastName = folder ?? name;
      if (item && folder === undefined) page.items.push(item);
      else page.prefixes.push(lastName);
    }
    more = fetched.more;
  }
  return page;
}
