import { ListObjectsCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../src/base/conditions.js";
import { wholeSeconds } from "../../src/base/dates.js";
import type { Bucket, ObjectSummary } from "../../src/base/model.js";
import { compareNames, rolledUp } from "../../src/base/names.js";
import type { ListQuery, Page } from "../driver.js";
import type { Gateway } from "./gateway.js";
import { decodeName } from "./system-bucket.js";

export const MAX_BACKEND_PAGE = 1000;
const LAST_CHARACTER = "\u{10ffff}";

/** One of the backend's pages. `last` is the item that it should go on from, if it ended on one. */
export type FetchPage<Item> = (
  from: { after: string; last?: Item },
  limit: number,
) => Promise<{ items: Item[]; prefixes: string[]; more: boolean }>;

/** Fills a page from as many of the backend's as it takes, since clients take a short page for the last. */
export async function fillPage<Item extends { key: string }>(
  query: ListQuery,
  fetchPage: FetchPage<Item>,
): Promise<Page<Item>> {
  const { prefix, delimiter, limit } = query;
  const page: Page<Item> = { items: [], prefixes: [] };
  const folderOf = (name: string): string | undefined =>
    name.startsWith(prefix) ? rolledUp(name, prefix, delimiter) : undefined;
  // Backends differ on whether a marker inside a common prefix repeats it, so we step past it ourselves.
  const resume = (name: string): string => (folderOf(name) === undefined ? name : folderOf(name) + LAST_CHARACTER);
  let from: { after: string; last?: Item } = { after: resume(query.after) };
  let lastName = query.after;
  let room = limit;

  for (let more = limit > 0; more; ) {
    const fetched = await fetchPage(from, Math.min(MAX_BACKEND_PAGE, room + 1));
    const entries = [
      ...fetched.items.map((item) => ({ name: item.key, item })),
      ...fetched.prefixes.map((name) => ({ name, item: undefined })),
    ];
    for (const { name, item } of entries.sort((left, right) => compareNames(left.name, right.name))) {
      from = { after: resume(name), last: item };
      if (!item && compareNames(name, lastName) <= 0) continue;
      if (room-- === 0) return { ...page, next: lastName };
      lastName = name;
      if (item) page.items.push(item);
      else page.prefixes.push(name);
    }
    more = fetched.more && entries.length > 0;
    if (more && room === 0) return { ...page, next: lastName };
  }
  return page;
}

export function listObjects({ backend }: Gateway, bucket: Bucket, query: ListQuery): Promise<Page<ObjectSummary>> {
  return fillPage<ObjectSummary>(query, async ({ after }, MaxKeys) => {
    const {
      Contents = [],
      CommonPrefixes = [],
      IsTruncated = false,
      EncodingType,
    } = await backend.call(
      new ListObjectsCommand({
        Bucket: bucket.id,
        Prefix: query.prefix || undefined,
        Delimiter: query.delimiter || undefined,
        Marker: after || undefined,
        MaxKeys,
        EncodingType: "url",
      }),
    );
    return {
      items: Contents.map(({ Key, Size = 0, ETag = "", LastModified }) => ({
        key: decodeName(Key, EncodingType),
        size: Size,
        etag: unquote(ETag),
        // As in the object's headers, so that a client sees one time.
        modified: wholeSeconds(LastModified?.getTime() ?? 0),
      })),
      prefixes: CommonPrefixes.map(({ Prefix }) => decodeName(Prefix, EncodingType)),
      more: IsTruncated,
    };
  });
}
