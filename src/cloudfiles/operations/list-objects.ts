import type { Page } from "../../../drivers/driver.js";
import type { ObjectSummary } from "../../base/model.js";
import { compareNames } from "../../base/names.js";
import type { Entry } from "../../http/listings.js";
import { fromByteString } from "../../http/url.js";
import type { ContainerCall } from "../call.js";
import { DEFAULT_CONTENT_TYPE } from "../object-headers.js";
import { type Bounds, boundsFrom, listedTime } from "./listing.js";

const nameOf = (entry: Entry): string => ("name" in entry ? entry.name : entry.subdir);

function toEntry({ key, etag, size, modified, attributes }: ObjectSummary): Entry {
  const whole = attributes?.manifest?.kind === "static" ? attributes.manifest : undefined;
  return {
    name: key,
    hash: etag,
    bytes: whole?.size ?? size,
    content_type: fromByteString(attributes?.headers["content-type"] ?? DEFAULT_CONTENT_TYPE),
    last_modified: listedTime(modified),
    slo_etag: whole && `"${whole.etag}"`,
  };
}

const folderAt = (path: string): string => path && `${path.replace(/\/+$/, "")}/`;

/** `path` shows real objects only: those in the folder, and the markers of its subfolders. */
async function listPath({ store: { driver }, bucket }: ContainerCall, bounds: Bounds, path: string): Promise<Entry[]> {
  const prefix = folderAt(path);
  const entries: Entry[] = [];
  for (
    let after: string | undefined = bounds.after;
    after !== undefined && entries.length < bounds.limit && bounds.isBeforeEnd(after);
  ) {
    const page: Page<ObjectSummary> = await driver.listObjects(bucket, { ...bounds, prefix, after, delimiter: "/" });
    entries.push(...page.items.filter(({ key }) => key !== prefix).map(toEntry));
    for (const folder of page.prefixes) {
      const [first] = (
        await driver.listObjects(bucket, { ...bounds, prefix: folder, after: "", delimiter: "", limit: 1 })
      ).items;
      if (first?.key === folder) entries.push(toEntry(first));
    }
    after = page.next;
  }
  return entries;
}

async function listPrefix({ store, bucket }: ContainerCall, bounds: Bounds): Promise<Entry[]> {
  const { items, prefixes } = await store.driver.listObjects(bucket, bounds);
  return [...items.map(toEntry), ...prefixes.map((subdir) => ({ subdir, content_type: "application/directory" }))];
}

export async function listEntries(call: ContainerCall, detailed: boolean): Promise<Entry[]> {
  const bounds = { ...boundsFrom(call.query), detailed };
  const path = call.query.get("path");
  const entries = await (path === undefined ? listPrefix(call, bounds) : listPath(call, bounds, path));
  return entries
    .filter((entry) => bounds.isBeforeEnd(nameOf(entry)))
    .sort((left, right) => compareNames(nameOf(left), nameOf(right)))
    .slice(0, bounds.limit);
}

/** The parameters of the S3 listing that would cover the same keys. `path` overrules `prefix` and `delimiter`. */
export function listingInS3Terms(query: Map<string, string>): Map<string, string> {
  const path = query.get("path");
  const terms = {
    prefix: path === undefined ? query.get("prefix") : folderAt(path),
    delimiter: path === undefined ? query.get("delimiter") : "/",
    "max-keys": /^\d+$/.exec(query.get("limit") ?? "")?.[0],
  };
  return new Map(Object.entries(terms).filter((term): term is [string, string] => term[1] !== undefined));
}
