import { ListObjectsV2Command, ListObjectVersionsCommand } from "@aws-sdk/client-s3";
import { compareNames } from "../../base/names.js";
import { s3 } from "./s3.js";

export interface Entry {
  kind: "folder" | "object" | "delete marker";
  key: string;
  size?: number;
  modified?: Date;
  versionId?: string;
  isLatest?: boolean;
}

/** Where a page starts. The first page has an empty one. */
export interface Cursor {
  after?: string;
  versionId?: string;
}

export interface Listing {
  entries: Entry[];
  next?: Cursor;
}

export interface ListQuery {
  bucket: string;
  prefix: string;
  /** Without it, what is below a slash is rolled up into folders. */
  isDeep?: boolean;
  limit: number;
  from: Cursor;
  signal?: AbortSignal;
}

// Names come URL-encoded, because XML cannot hold every character that a key can.
const decoded = (name = ""): string => decodeURIComponent(name.replaceAll("+", " "));

const inputOf = ({ bucket, prefix, isDeep, limit }: ListQuery) =>
  ({
    Bucket: bucket,
    Prefix: prefix,
    Delimiter: isDeep ? undefined : "/",
    MaxKeys: limit,
    EncodingType: "url",
  }) as const;

const toFolder = ({ Prefix }: { Prefix?: string }): Entry => ({ kind: "folder", key: decoded(Prefix) });

const toEntry =
  (kind: Entry["kind"]) =>
  (item: { Key?: string; Size?: number; LastModified?: Date; VersionId?: string; IsLatest?: boolean }): Entry => ({
    kind,
    key: decoded(item.Key),
    size: item.Size,
    modified: item.LastModified,
    versionId: item.VersionId,
    isLatest: item.IsLatest,
  });

export async function listObjects(query: ListQuery): Promise<Listing> {
  const command = new ListObjectsV2Command({ ...inputOf(query), ContinuationToken: query.from.after });
  const page = await s3.send(command, { abortSignal: query.signal });
  return {
    entries: [...(page.CommonPrefixes ?? []).map(toFolder), ...(page.Contents ?? []).map(toEntry("object"))],
    next: page.IsTruncated ? { after: page.NextContinuationToken } : undefined,
  };
}

const newestFirst = (left: Entry, right: Entry): number =>
  compareNames(left.key, right.key) ||
  Number(right.isLatest) - Number(left.isLatest) ||
  Number(right.modified) - Number(left.modified);

export async function listVersions(query: ListQuery): Promise<Listing> {
  const { after, versionId } = query.from;
  const command = new ListObjectVersionsCommand({ ...inputOf(query), KeyMarker: after, VersionIdMarker: versionId });
  const page = await s3.send(command, { abortSignal: query.signal });
  const versions = [
    ...(page.Versions ?? []).map(toEntry("object")),
    ...(page.DeleteMarkers ?? []).map(toEntry("delete marker")),
  ];
  return {
    entries: [...(page.CommonPrefixes ?? []).map(toFolder), ...versions.sort(newestFirst)],
    next: page.IsTruncated
      ? { after: decoded(page.NextKeyMarker), versionId: page.NextVersionIdMarker || undefined }
      : undefined,
  };
}
