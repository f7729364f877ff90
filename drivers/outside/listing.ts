import { mapBounded } from "../../src/base/concurrency.js";
import { unquote } from "../../src/base/conditions.js";
import { parseDate } from "../../src/base/dates.js";
import { hasCode } from "../../src/base/errors.js";
import { type AccountUsage, type Bucket, type ObjectSummary, ROOT_ACCOUNT, type Usage } from "../../src/base/model.js";
import { compareNames, rolledUp } from "../../src/base/names.js";
import type { ListQuery, Page } from "../driver.js";
import { totalUsage } from "../usage.js";
import { call, moduleFault, pick, textAt } from "./call.js";
import type { OutsideLink } from "./protocol.js";
import { readObject } from "./reading.js";

const PAGE_SIZE = 1000;
const CALLS_AT_ONCE = 8;

/** As in XML, an element may come once, many times or not at all. */
function elements(parent: unknown, name: string, required: string): unknown[] {
  return [pick(parent, name)].flat().filter((item) => textAt(item, required) !== "");
}

export async function allBuckets(link: OutsideLink): Promise<Bucket[]> {
  const result = pick((await call(link, "container_list", [])).body, "ListAllMyBucketsResult");
  if (!result) throw moduleFault("container_list gave no ListAllMyBucketsResult");
  return elements(pick(result, "Buckets"), "Bucket", "Name").map((item) => {
    const name = textAt(item, "Name");
    return {
      id: name,
      name,
      account: ROOT_ACCOUNT,
      created: parseDate(textAt(item, "CreationDate")) ?? 0,
      settings: {},
    };
  });
}

function toSummary(item: unknown): ObjectSummary {
  const size = Number(textAt(item, "Size"));
  if (!Number.isSafeInteger(size) || size < 0) throw moduleFault(`file_list gave the Size "${textAt(item, "Size")}"`);
  return {
    key: textAt(item, "Key"),
    size,
    etag: unquote(textAt(item, "ETag")),
    modified: parseDate(textAt(item, "LastModified")) ?? 0,
  };
}

/** Keys and the module's own common prefixes, in order, across its pages. */
async function* entries(link: OutsideLink, bucket: Bucket, { prefix, after, delimiter, limit }: ListQuery) {
  // One more shows whether the page is the last, and another allows for a module that repeats the marker.
  const fixed = {
    "max-keys": String(Math.min(PAGE_SIZE, limit + 2)),
    ...(prefix && { prefix }),
    ...(delimiter && { delimiter }),
  };
  for (let marker = after; ; ) {
    const { body } = await call(link, "file_list", [bucket.name, { ...fixed, ...(marker && { marker }) }]);
    const result = pick(body, "ListBucketResult");
    if (!result) throw moduleFault("file_list gave no ListBucketResult");
    const page: (ObjectSummary | { key: string })[] = [
      ...elements(result, "Contents", "Key").map(toSummary),
      ...elements(result, "CommonPrefixes", "Prefix").map((item) => ({ key: textAt(item, "Prefix") })),
    ].sort((left, right) => compareNames(left.key, right.key));
    yield* page.filter(({ key }) => key.startsWith(prefix) && compareNames(key, marker) > 0);
    if (textAt(result, "IsTruncated") !== "true") return;
    const next = textAt(result, "NextMarker") || (page.at(-1)?.key ?? "");
    if (compareNames(next, marker) <= 0) throw moduleFault("file_list does not get past its marker");
    marker = next;
  }
}

/** Rolls up again, since the API does not say how a module reports common prefixes. */
export async function listObjects(link: OutsideLink, bucket: Bucket, query: ListQuery): Promise<Page<ObjectSummary>> {
  const page: Page<ObjectSummary> = { items: [], prefixes: [] };
  let last = query.after;
  for await (const entry of entries(link, bucket, query)) {
    const common = rolledUp(entry.key, query.prefix, query.delimiter);
    if (compareNames(common ?? entry.key, last) <= 0) continue;
    if (page.items.length + page.prefixes.length >= query.limit) return { ...page, next: last };
    last = common ?? entry.key;
    if (common === undefined && "size" in entry) page.items.push(entry);
    else page.prefixes.push(last);
  }
  return page;
}

/** An object that goes between the listing and the look at it is left out. */
export async function listDetailed(link: OutsideLink, bucket: Bucket, query: ListQuery): Promise<Page<ObjectSummary>> {
  const page = await listObjects(link, bucket, query);
  const items = await mapBounded(page.items, CALLS_AT_ONCE, async (item) => {
    try {
      const { info } = await readObject(link, { bucket, key: item.key }, { headOnly: true });
      return [{ ...item, attributes: info.attributes }];
    } catch (error) {
      if (hasCode(error, "NoSuchKey")) return [];
      throw error;
    }
  });
  return { ...page, items: items.flat() };
}

export async function accountUsage(link: OutsideLink, account: string): Promise<AccountUsage> {
  const buckets = account === ROOT_ACCOUNT ? await allBuckets(link) : [];
  return totalUsage(await mapBounded(buckets, CALLS_AT_ONCE, (bucket) => bucketUsage(link, bucket)));
}

export async function bucketUsage(link: OutsideLink, bucket: Bucket): Promise<Usage> {
  const usage = { objects: 0, bytes: 0 };
  for await (const entry of entries(link, bucket, { prefix: "", after: "", delimiter: "", limit: PAGE_SIZE })) {
    usage.objects++;
    if ("size" in entry) usage.bytes += entry.size;
  }
  return usage;
}
