import { ListObjectVersionsCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import { wholeSeconds } from "../../../src/base/dates.js";
import { type Bucket, NULL_VERSION, type VersionSummary } from "../../../src/base/model.js";
import { compareNames } from "../../../src/base/names.js";
import type { ObjectRef, Page, VersionQuery } from "../../driver.js";
import { type Backend, MAX_BACKEND_PAGE } from "../wire/backend.js";
import { decodeName, foldersOf } from "../wire/listed-names.js";
import { nativeClass } from "./annex.js";

/** Room for the writes that can land on a key between two of our requests. */
const MAX_NEWEST_VERSIONS = 100;

/** The SDK would part versions from markers and so lose their order. A marker is then a version with no ETag. */
const markersAsVersions = (xml: string): string => xml.replace(/<(\/?)DeleteMarker>/g, "<$1Version>");

async function fetchPage(
  backend: Backend,
  bucket: Bucket,
  query: VersionQuery,
): Promise<{ entries: { name: string; item?: VersionSummary }[]; more: boolean }> {
  const command = new ListObjectVersionsCommand({
    Bucket: bucket.id,
    Prefix: query.prefix || undefined,
    Delimiter: query.delimiter === "/" ? "/" : undefined,
    KeyMarker: query.after || undefined,
    VersionIdMarker: query.afterVersionId,
    MaxKeys: query.limit,
    EncodingType: "url",
  });
  const reply = await backend.call(command, { rewriteReply: markersAsVersions });
  const { Versions = [], CommonPrefixes = [], EncodingType } = reply;
  const versions = Versions.map(({ Key, VersionId, IsLatest = false, ETag, Size = 0, LastModified, StorageClass }) => {
    const key = decodeName(Key, EncodingType);
    const item = {
      key,
      size: Size,
      etag: unquote(ETag ?? ""),
      modified: wholeSeconds(LastModified?.getTime() ?? 0),
      versionId: VersionId || NULL_VERSION,
      isLatest: IsLatest,
      deleteMarker: !ETag,
      ...nativeClass(StorageClass),
    };
    return { name: key, item };
  });
  const entries = [...CommonPrefixes.map(({ Prefix }) => ({ name: decodeName(Prefix, EncodingType) })), ...versions];
  entries.sort((left, right) => compareNames(left.name, right.name));
  return { entries, more: reply.IsTruncated === true && entries.length > 0 };
}

export async function listVersions(
  backend: Backend,
  bucket: Bucket,
  query: VersionQuery,
): Promise<Page<VersionSummary>> {
  const { folderOf, resume } = foldersOf(query);
  const markerAt = (name: string, versionId: string | undefined): Pick<VersionQuery, "after" | "afterVersionId"> => ({
    after: resume(name),
    afterVersionId: folderOf(name) === undefined ? versionId : undefined,
  });
  const page: Page<VersionSummary> = { items: [], prefixes: [] };
  let marker = markerAt(query.after, query.afterVersionId);
  let lastName = query.after;
  let room = query.limit;

  for (let more = room > 0; more; ) {
    const limit = Math.min(MAX_BACKEND_PAGE, room + 1);
    const fetched = await fetchPage(backend, bucket, { ...query, ...marker, limit });
    for (const { name, item } of fetched.entries) {
      const folder = folderOf(name);
      marker = markerAt(name, item?.versionId);
      const isPassed =
        folder === undefined
          ? name === query.after && query.afterVersionId === undefined
          : compareNames(folder, lastName) <= 0;
      if (isPassed) continue;
      if (room-- === 0) return { ...page, next: lastName };
      lastName = folder ?? name;
      if (item && folder === undefined) page.items.push(item);
      else page.prefixes.push(lastName);
    }
    more = fetched.more;
  }
  return page;
}

/** The latest versions and markers of one key, newest first. */
export async function newestVersions(backend: Backend, { bucket, key }: ObjectRef): Promise<VersionSummary[]> {
  const query = { prefix: key, delimiter: "", after: "", limit: MAX_NEWEST_VERSIONS };
  return (await listVersions(backend, bucket, query)).items.filter((version) => version.key === key);
}
