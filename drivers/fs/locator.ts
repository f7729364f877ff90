import { StoreError } from "../../src/base/errors.js";
import { NULL_VERSION, type ObjectInfo } from "../../src/base/model.js";
import { deleteMarkerError } from "../../src/base/versions.js";
import { Damage, Fault, intact, requireIdentity, versionSubject } from "../../workers/catalog/damage.js";
import { isBlobName } from "../../workers/catalog/format.js";
import { checkedData, type Piece } from "../../workers/catalog/pieces.js";
import type { VersionDetail, VersionRow } from "../../workers/catalog/rows.js";
import { hashOf, readStamp, slotOfHash } from "../../workers/catalog/shared-state.js";
import { seqOf, versionIdOf } from "../../workers/catalog/version-ids.js";
import { findVersion, tableOf, type VersionAddress } from "../../workers/catalog/versions.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { ObjectRef } from "../driver.js";
import type { FsLink } from "./link.js";
import { ObjectCache } from "./object-cache.js";

export interface Located {
  info: ObjectInfo;
  blob: number;
  seq: number;
  /** The whole body, checked, if it came with the row. */
  data?: Buffer;
  /** The body's one file, if that came with the row. It is there for as long as `isCurrent` holds. */
  piece?: Piece;
  isCurrent?(): boolean;
}

type Found = [
  seq: number,
  versioned: number,
  vid: string | null,
  size: number,
  blob: number,
  etag: string,
  modified: number,
  owner: string | null,
  expires: number | null,
  detail: string,
  seal: number | null,
  data?: Buffer | null,
  sums?: Buffer | null,
  file?: string | null,
];

/** The form in which the cache holds a row. */
type Entry = [
  bucket: number,
  key: string,
  size: number,
  etag: string,
  modified: number,
  blob: number,
  seq: number,
  versionId: string | 0,
  VersionDetail,
  /** With it, the bytes of the entry are the file's sums. */
  file?: string,
];

const COLUMNS = "seq, versioned, vid, o.size, blob, etag, modified, owner, expires, detail, seal";
const DESCRIBE = `SELECT ${COLUMNS} FROM objects o WHERE bucket = ? AND key = ?`;
/** Those of a file of 256 MiB. */
const MAX_CACHED_SUMS_BYTES = 16 * 1024;
const FETCH = `SELECT ${COLUMNS}, data, iif(data NOT NULL OR length(sums) <= ${MAX_CACHED_SUMS_BYTES}, sums, NULL),
    iif(b.size = o.size AND md5 = etag, file, NULL)
  FROM objects o LEFT JOIN blobs b ON id = blob WHERE bucket = ? AND key = ?`;

const AROUND_KEY = [
  "SELECT * FROM objects WHERE (bucket, key) < (?, ?) ORDER BY bucket DESC, key DESC LIMIT 1",
  "SELECT * FROM objects WHERE (bucket, key) >= (?, ?) ORDER BY bucket, key LIMIT 1",
];
const NEXT_LATER_VERSION = "SELECT * FROM history WHERE bucket = ? AND key = ? AND seq > ? ORDER BY seq LIMIT 1";
const BEFORE_VERSIONS =
  "SELECT * FROM history WHERE (bucket, key) < (?, ?) ORDER BY bucket DESC, key DESC, seq LIMIT 1";
/** Steps over a key's versions after a `seq`, or with none over all but its null version. The plus forbids a seek. */
const PAST_LATER_VERSIONS = `
  SELECT * FROM history WHERE (bucket, key) >= (?, ?)
    AND (+bucket, +key, ifnull(+seq > ?, +versioned)) IS NOT (?, ?, 1) ORDER BY bucket, key, seq DESC LIMIT 1`;

function entryText(row: VersionRow, file?: string): string {
  const { bucket, key, size, etag, modified, blob, seq, versioned, detail } = row;
  const versionId = versioned ? JSON.stringify(versionIdOf(row)) : 0;
  return `[${bucket},${JSON.stringify(key)},${size},"${etag}",${modified},${blob},${seq},${versionId},${detail}${file ? `,"${file}"` : ""}]`;
}

function locate(
  [, key, size, etag, modified, blob, seq, id, detail, file]: Entry,
  bytes?: Buffer,
  isCurrent?: () => boolean,
): Located {
  const { attributes, checksum, multipart } = detail;
  const versionId = id || undefined;
  return {
    info: { key, size, etag, modified, versionId, owner: attributes.owner, attributes, checksum, multipart },
    blob,
    seq,
    data: file ? undefined : bytes,
    piece: file ? { id: blob, size, md5: etag, file, data: null, sums: bytes } : undefined,
    isCurrent,
  };
}

/** Reads the pages that finding it takes. */
export function touchObject(sql: Database, version: VersionAddress, headOnly: boolean | undefined): void {
  const { bucket, key, versionId } = version;
  if (versionId === undefined && sql.tuples(headOnly ? DESCRIBE : FETCH, bucket, key).length > 0) return;
  const blob = findVersion(sql, version)?.blob;
  if (blob && !headOnly) sql.tuples("SELECT * FROM blobs WHERE id = ?", blob);
}

/** Finds a version's row, in the cache or the catalog. Rows and bodies enter the cache only once they are checked. */
export class Locator {
  private readonly cache: ObjectCache;

  constructor(
    private readonly sql: Database,
    private readonly link: FsLink,
  ) {
    this.cache = new ObjectCache(link.cache, link.holder);
  }

  find(object: ObjectRef, headOnly: boolean | undefined): Located {
    const { bucket, key, versionId } = object;
    const current = versionId === undefined ? this.findCurrent(Number(bucket.id), key, headOnly) : undefined;
    return current ?? this.sql.snapshot(() => this.findAny(object));
  }

  /** A guess: keys share hashes. */
  seemsCached({ bucket, key, versionId }: VersionAddress): boolean {
    const hash = hashOf(bucket, key);
    return versionId === undefined && this.cache.has(hash, readStamp(this.link.shared, slotOfHash(hash)));
  }

  private findCurrent(bucket: number, key: string, headOnly: boolean | undefined): Located | undefined {
    const hash = hashOf(bucket, key);
    const slot = slotOfHash(hash);
    // Read before the row: a commit in between then leaves the new entry out of date from the start.
    const stamp = readStamp(this.link.shared, slot);
    const cached = stamp === undefined ? undefined : this.cache.get(hash, stamp);
    const isCurrent = (): boolean => stamp !== undefined && readStamp(this.link.shared, slot) === stamp;
    if (cached) {
      const entry: Entry = JSON.parse(cached.text);
      if (entry[0] === bucket && entry[1] === key) return locate(entry, cached.body, isCurrent);
    }
    const [found] = this.sql.tuples<Found>(headOnly ? DESCRIBE : FETCH, bucket, key);
    if (!found) return undefined;
    const [seq, versioned, vid, size, blob, etag, modified, owner, expires, detail, seal, stored, sums, name] = found;
    const row = { bucket, key, seq, versioned, vid, size, blob, etag, modified, owner, expires, detail, seal };
    const file = !stored && Buffer.isBuffer(sums) && isBlobName(name) ? name : undefined;
    const text = entryText(intact(this.sql, "objects", row), file);
    const data = stored ? this.checked(row, { id: blob, size, md5: etag, data: stored, sums }) : undefined;
    const bytes = file ? (sums as Buffer) : data;
    if (bytes && stamp !== undefined) this.cache.add(hash, stamp, text, bytes);
    return locate(JSON.parse(text), bytes, isCurrent);
  }

  private checked(row: VersionRow, body: Parameters<typeof checkedData>[0]): Buffer {
    try {
      return checkedData(body);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      throw new Damage({ subject: versionSubject(this.sql, row), cause: error.message, wound: error.wound });
    }
  }

  private findAny({ bucket: { id, settings }, key, versionId }: ObjectRef): Located {
    const { sql } = this;
    const bucket = Number(id);
    const mayExist = versionId !== undefined || settings.versioning;
    let row = mayExist ? findVersion(sql, { bucket, key, versionId }) : undefined;
    if (!row || (versionId === undefined && !row.isCurrent)) this.distrustMiss(bucket, key);
    if (versionId !== undefined) row ??= this.findStepByStep(bucket, key, versionId);
    if (!row) throw new StoreError(versionId === undefined ? "NoSuchKey" : "NoSuchVersion");
    intact(sql, tableOf(row.isCurrent), row);
    if (row.blob === null) throw deleteMarkerError(versionIdOf(row), versionId !== undefined);
    if (versionId === undefined && !row.isCurrent) {
      throw new Damage({ subject: versionSubject(sql, row), cause: "the version that replaced it has lost its row" });
    }
    return locate(JSON.parse(entryText(row)));
  }

  /** A damaged key misleads a search, which then ends beside it. "No such key" would be a wrong answer there. */
  private distrustMiss(bucket: number, key: string): void {
    for (const query of AROUND_KEY) requireIdentity(this.sql, "objects", this.sql.get(query, bucket, key));
  }

  /** After a miss among old versions: it comes to the version, or to the damaged row that misled the search. */
  private findStepByStep(bucket: number, key: string, versionId: string): ReturnType<typeof findVersion> {
    const { sql } = this;
    const seq = versionId === NULL_VERSION ? null : seqOf(versionId);
    const row = sql.get<VersionRow>(PAST_LATER_VERSIONS, bucket, key, seq, bucket, key);
    if (row?.bucket === bucket && row.key === key && versionIdOf(row) === versionId)
      return { ...row, isCurrent: false };
    requireIdentity(sql, "history", row);
    requireIdentity(sql, "history", sql.get(BEFORE_VERSIONS, bucket, key));
    if (seq !== null) requireIdentity(sql, "history", sql.get(NEXT_LATER_VERSION, bucket, key, seq));
    return undefined;
  }
}
