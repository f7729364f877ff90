import { NO_BYTES } from "../../src/base/bytes.js";
import { StoreError } from "../../src/base/errors.js";
import { hasExpired } from "../../src/base/expiry.js";
import { NULL_VERSION, type ObjectInfo } from "../../src/base/model.js";
import { partRange, resolveRange } from "../../src/base/ranges.js";
import { type Claim, Damage, Fault, versionSubject } from "../../workers/catalog/damage.js";
import { checkExtent, type Piece, piecesOf, sumsOf } from "../../workers/catalog/pieces.js";
import { toChecksum } from "../../workers/catalog/rows.js";
import { addPins } from "../../workers/catalog/shared-state.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import type { Care } from "./care.js";
import { Download, type DownloadParts } from "./download.js";
import type { FsLink } from "./link.js";
import { type Located, Locator } from "./locator.js";

const checksumOf = (piece: Piece | undefined): ObjectRead["partChecksum"] =>
  toChecksum(piece?.extent?.checksum ?? null);

const claimIn = ({ blob, info: { size, etag } }: Located): Claim => ({ blob, size, etag });

function select({ size }: ObjectInfo, options: ReadOptions, pieces: Pick<Piece, "size">[]): ObjectRead["range"] {
  if (options.partNumber !== undefined) return partRange(pieces, options.partNumber);
  return options.range && resolveRange(options.range, size);
}

/** Reads objects on the calling thread. It throws `Damage` in place of anything that fails its check. */
export class ObjectReader {
  private readonly locator: Locator;

  constructor(
    private readonly sql: Database,
    private readonly link: FsLink,
    private readonly care: Care,
  ) {
    this.locator = new Locator(sql, link);
  }

  read(object: ObjectRef, options: ReadOptions): ObjectRead {
    for (let lost: number | undefined; ; ) {
      const located = this.locator.find(object, options.headOnly);
      const { info, blob, data } = located;
      if (object.versionId === undefined && hasExpired(info.attributes)) throw new StoreError("NoSuchKey");
      if (object.bucket.settings.versioning) info.versionId ??= NULL_VERSION;
      if (data || (options.headOnly && options.partNumber === undefined && !options.withParts)) {
        return this.fromRow(info, (!options.headOnly && data) || NO_BYTES, options);
      }
      try {
        if (blob === lost) throw new Fault("its blob does not exist", claimIn(located));
        const read = this.fromPieces(object, located, options);
        if (read) return read;
      } catch (error) {
        throw error instanceof Fault ? this.damageOf(object, located, error) : error;
      }
      lost = blob;
    }
  }

  private fromRow(info: ObjectInfo, data: Buffer, options: ReadOptions): ObjectRead {
    if (!options.range && options.partNumber === undefined) return { info, body: data };
    const range = select(info, options, [info]);
    return {
      info,
      range,
      body: range === "unsatisfiable" ? NO_BYTES : range ? data.subarray(range.start, range.end + 1) : data,
    };
  }

  /** Pins first and looks second: if the blob is still there, the collector has yet to look at the pins. */
  private fromPieces(object: ObjectRef, located: Located, options: ReadOptions): ObjectRead | undefined {
    const { info, blob } = located;
    let download: Download | undefined;
    this.pin(blob, 1);
    try {
      const pieces = located.piece && located.isCurrent?.() ? [located.piece] : piecesOf(this.sql, claimIn(located));
      if (!pieces) return undefined;
      const range = select(info, options, pieces);
      const named = options.partNumber === undefined ? undefined : pieces[options.partNumber - 1];
      const listed = options.withParts && info.multipart ? pieces : undefined;
      for (const piece of listed ?? (named ? [named] : [])) checkExtent(piece);
      const parts = listed?.map((piece) => ({ size: piece.size, checksum: checksumOf(piece) }));
      const partChecksum = checksumOf(named);
      if (!options.headOnly && range !== "unsatisfiable") {
        download = new Download(pieces, range ?? { start: 0, end: info.size - 1 }, this.partsFor(object, located));
      }
      return { info, range, partChecksum, parts, body: download ?? NO_BYTES };
    } finally {
      if (!download) this.pin(blob, -1);
    }
  }

  private partsFor(object: ObjectRef, located: Located): DownloadParts {
    return {
      root: this.link.disk.root,
      sumsOf: (piece) => sumsOf(this.sql, piece),
      recover: async (fault, mayGoOn) => {
        const damage = this.damageOf(object, located, fault);
        const pieces = (await this.care.attend(damage.finding)) && mayGoOn && piecesOf(this.sql, claimIn(located));
        if (!pieces) throw damage;
        return pieces;
      },
      listedDamage: () =>
        this.sql.get<{ cause: string }>(
          "SELECT cause FROM damage WHERE (kind, bucket, key, id) = ('version', ?, ?, ?)",
          ...[Number(object.bucket.id), object.key, located.seq],
        )?.cause,
      unpin: () => this.pin(located.blob, -1),
    };
  }

  private damageOf({ bucket, key }: ObjectRef, { info, seq }: Located, { message, wound }: Fault): Damage {
    const version = { bucket: Number(bucket.id), key, seq, versioned: 1, vid: info.versionId ?? NULL_VERSION };
    return new Damage({ subject: versionSubject(this.sql, version), cause: message, wound });
  }

  private pin(blob: number, count: 1 | -1): void {
    addPins(this.link.shared.pins, blob, count);
    addPins(this.link.heldPins, blob, count);
  }
}
