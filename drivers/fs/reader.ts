import { NO_BYTES } from "../../src/base/bytes.js";
import { StoreError } from "../../src/base/errors.js";
import { hasExpired } from "../../src/base/expiry.js";
import { NULL_VERSION, type ObjectInfo } from "../../src/base/model.js";
import { partRange, resolveRange } from "../../src/base/ranges.js";
import { deleteMarkerError } from "../../src/base/versions.js";
import { toChecksum, type VersionDetail } from "../../workers/catalog/rows.js";
import { addPins, readStamp, slotOf } from "../../workers/catalog/shared-state.js";
import { findVersion, versionIdOf } from "../../workers/catalog/versions.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import { Download, type Extent } from "./download.js";
import type { FsLink } from "./link.js";
import { ObjectCache } from "./object-cache.js";

type Found = [
  size: number,
  etag: string,
  modified: number,
  detail: string,
  blob: number,
  seq: number,
  data?: Buffer | null,
];
type Entry = [
  bucket: number,
  key: string,
  size: number,
  etag: string,
  modified: number,
  blob: number,
  seq: number,
  VersionDetail,
];

interface Located {
  info: ObjectInfo;
  blob: number;
  data?: Buffer | null;
}

/** Here `seq` is 0 for the null version. */
function locate(
  [, key, size, etag, modified, blob, seq, { attributes, checksum, multipart }]: Entry,
  data: Located["data"],
): Located {
  const versionId = seq ? versionIdOf({ seq, versioned: 1 }) : undefined;
  return {
    info: { key, size, etag, modified, versionId, owner: attributes.owner, attributes, checksum, multipart },
    blob,
    data,
  };
}

const COLUMNS = "o.size, etag, modified, detail, blob, seq * versioned";
const DESCRIBE = `SELECT ${COLUMNS} FROM objects o WHERE bucket = ? AND key = ?`;
const FETCH = `SELECT ${COLUMNS}, data FROM objects o LEFT JOIN blobs ON id = blob WHERE bucket = ? AND key = ?`;
const EXTENTS = `
  SELECT size, file, data, NULL AS checksum, 0 AS position FROM blobs WHERE id = ? AND md5 IS NOT NULL
  UNION ALL
  SELECT size, file, data, checksum, position FROM extents JOIN blobs ON id = piece WHERE blob = ?
  ORDER BY position`;

function select(
  { size }: ObjectInfo,
  options: ReadOptions,
  extents: Pick<Extent, "size" | "checksum">[],
): Pick<ObjectRead, "range" | "partChecksum"> {
  if (options.partNumber === undefined) return { range: options.range && resolveRange(options.range, size) };
  return {
    range: partRange(extents, options.partNumber),
    partChecksum: toChecksum(extents[options.partNumber - 1]?.checksum ?? null),
  };
}

/** Reads objects on the calling thread. */
export class ObjectReader {
  private readonly cache: ObjectCache;

  constructor(
    private readonly sql: Database,
    private readonly link: FsLink,
  ) {
    this.cache = new ObjectCache(link.cache, link.holder);
  }

  read(object: ObjectRef, options: ReadOptions): ObjectRead {
    const { bucket, key, versionId } = object;
    for (let lost: number | undefined; ; ) {
      const current = versionId === undefined ? this.findCurrent(Number(bucket.id), key, options.headOnly) : undefined;
      const { info, blob, data } = current ?? this.findAnyVersion(object);
      if (versionId === undefined && hasExpired(info.attributes)) throw new StoreError("NoSuchKey");
      if (bucket.settings.versioning) info.versionId ??= NULL_VERSION;
      if (blob === lost) throw new Error(`The catalog has lost blob ${blob}.`);
      const isEnough = data || (options.headOnly && options.partNumber === undefined && !options.withParts);
      const read = isEnough
        ? this.fromRow(info, (!options.headOnly && data) || NO_BYTES, options)
        : this.fromExtents(info, blob, options);
      if (read) return read;
      lost = blob;
    }
  }

  private findAnyVersion({ bucket, key, versionId }: ObjectRef): Located {
    const mayExist = versionId !== undefined || bucket.settings.versioning;
    const row =
      mayExist && this.sql.snapshot(() => findVersion(this.sql, { bucket: Number(bucket.id), key, versionId }));
    if (!row) throw new StoreError(versionId === undefined ? "NoSuchKey" : "NoSuchVersion");
    if (row.blob === null) throw deleteMarkerError(versionIdOf(row), versionId !== undefined);
    return locate(
      [row.bucket, key, row.size, row.etag, row.modified, row.blob, row.seq * row.versioned, JSON.parse(row.detail)],
      undefined,
    );
  }

  private findCurrent(bucket: number, key: string, headOnly: boolean | undefined): Located | undefined {
    const slot = slotOf(bucket, key);
    // Read before the row: a commit in between then leaves the new entry out of date from the start.
    const stamp = readStamp(this.link.shared, slot);
    const cached = stamp === undefined ? undefined : this.cache.get(slot, stamp);
    if (cached) {
      const entry: Entry = JSON.parse(cached.text);
      if (entry[0] === bucket && entry[1] === key) return locate(entry, cached.body);
    }
    const [found] = this.sql.tuples<Found>(headOnly ? DESCRIBE : FETCH, bucket, key);
    if (!found) return undefined;
    const [size, etag, modified, detail, blob, seq, data] = found;
    const text = `[${bucket},${JSON.stringify(key)},${size},"${etag}",${modified},${blob},${seq},${detail}]`;
    if (data && stamp !== undefined) this.cache.add(slot, stamp, text, data);
    return locate(JSON.parse(text), data);
  }

  private fromRow(info: ObjectInfo, data: Buffer, options: ReadOptions): ObjectRead {
    if (!options.range && options.partNumber === undefined) return { info, body: data };
    const { range } = select(info, options, [{ size: info.size, checksum: null }]);
    return {
      info,
      range,
      body: range === "unsatisfiable" ? NO_BYTES : range ? data.subarray(range.start, range.end + 1) : data,
    };
  }

  /** Pins first and looks second: if the blob is still there, the collector has yet to look at the pins. */
  private fromExtents(info: ObjectInfo, blob: number, options: ReadOptions): ObjectRead | undefined {
    let download: Download | undefined;
    this.pin(blob, 1);
    try {
      const extents = this.sql.all<Extent>(EXTENTS, blob, blob);
      if (extents.length === 0) return undefined;
      const { range, partChecksum } = select(info, options, extents);
      if (!options.headOnly && range !== "unsatisfiable") {
        download = new Download(this.link.disk.root, extents, range ?? { start: 0, end: info.size - 1 }, () =>
          this.pin(blob, -1),
        );
      }
      const parts =
        options.withParts && info.multipart
          ? extents.map(({ size, checksum }) => ({ size, checksum: toChecksum(checksum) }))
          : undefined;
      return { info, range, partChecksum, parts, body: download ?? NO_BYTES };
    } finally {
      if (!download) this.pin(blob, -1);
    }
  }

  private pin(blob: number, count: 1 | -1): void {
    addPins(this.link.shared.pins, blob, count);
    addPins(this.link.heldPins, blob, count);
  }
}
