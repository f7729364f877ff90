import { NO_BYTES } from "../../src/base/bytes.js";
import { StoreError } from "../../src/base/errors.js";
import type { ObjectInfo } from "../../src/base/model.js";
import { partRange, resolveRange } from "../../src/base/ranges.js";
import { toChecksum, type VersionDetail } from "../../workers/catalog/rows.js";
import { addPins } from "../../workers/catalog/shared-state.js";
import type { Statements } from "../../workers/catalog/statements.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import { Download, type Extent } from "./download.js";
import type { FsLink } from "./link.js";

type Found = [size: number, etag: string, modified: number, detail: string, blob: number, data?: Buffer | null];

const DESCRIBE = "SELECT size, etag, modified, detail, blob FROM objects WHERE bucket = ? AND key = ?";
const FETCH = `SELECT o.size, etag, modified, detail, blob, data FROM objects o LEFT JOIN blobs ON id = blob WHERE bucket = ? AND key = ?`;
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
  constructor(
    private readonly sql: Statements,
    private readonly link: FsLink,
  ) {}

  read({ bucket, key }: ObjectRef, options: ReadOptions): ObjectRead {
    for (let lost: number | undefined; ; ) {
      const [found] = this.sql.tuples<Found>(options.headOnly ? DESCRIBE : FETCH, Number(bucket.id), key);
      if (!found) throw new StoreError("NoSuchKey");
      const [size, etag, modified, detail, blob, data] = found;
      if (blob === lost) throw new Error(`The catalog has lost blob ${blob}.`);
      const { attributes, checksum, multipart }: VersionDetail = JSON.parse(detail);
      const info: ObjectInfo = { key, size, etag, modified, owner: attributes.owner, attributes, checksum, multipart };
      const isEnough = data || (options.headOnly && options.partNumber === undefined);
      const read = isEnough ? this.fromRow(info, data ?? NO_BYTES, options) : this.fromExtents(info, blob, options);
      if (read) return read;
      lost = blob;
    }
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
      return { info, range, partChecksum, body: download ?? NO_BYTES };
    } finally {
      if (!download) this.pin(blob, -1);
    }
  }

  private pin(blob: number, count: 1 | -1): void {
    addPins(this.link.shared.pins, blob, count);
    addPins(this.link.heldPins, blob, count);
  }
}
