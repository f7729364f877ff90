import { NO_BYTES } from "../../src/base/bytes.js";
import { StoreError } from "../../src/base/errors.js";
import { hasExpired } from "../../src/base/expiry.js";
import { NULL_VERSION, type ObjectInfo } from "../../src/base/model.js";
import { partRange, resolveRange } from "../../src/base/ranges.js";
import { type Claim, Damage, Fault, versionSubject } from "../../workers/catalog/damage.js";
import { checkExtent, type Piece } from "../../workers/catalog/pieces.js";
import { toChecksum } from "../../workers/catalog/rows.js";
import { addPins } from "../../workers/catalog/shared-state.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { ObjectRead, ObjectRef, ReadOptions } from "../driver.js";
import type { Care } from "./care.js";
import { Download, type DownloadParts } from "./download.js";
import { rangeOfPart, wholeLayout } from "./layout.js";
import { Layouts } from "./layouts.js";
import type { FsLink } from "./link.js";
import { type Located, Locator } from "./locator.js";
import type { Wish } from "./prefetch/task.js";

const checksumOf = (piece: Piece | undefined): ObjectRead["partChecksum"] =>
  toChecksum(piece?.extent?.checksum ?? null);

const claimIn = ({ blob, info: { size, etag } }: Located): Claim => ({ blob, size, etag });

const askedRange = ({ size }: ObjectInfo, { range }: ReadOptions): ObjectRead["range"] =>
  range && resolveRange(range, size);

/** Reads objects on the calling thread. It throws `Damage` in place of anything that fails its check. */
export class ObjectReader {
  private readonly locator: Locator;
  private readonly layouts: Layouts;

  constructor(
    private readonly sql: Database,
    private readonly link: FsLink,
    private readonly care: Care,
  ) {
    this.locator = new Locator(sql, link);
    this.layouts = new Layouts(sql, link.shared);
  }

  wishFor({ bucket, key, versionId }: ObjectRef, { headOnly }: ReadOptions): Wish | undefined {
    const version = { bucket: Number(bucket.id), key, versionId };
    return this.locator.seemsCached(version) ? undefined : { kind: "object", version, headOnly };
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
    const range = options.partNumber === undefined ? askedRange(info, options) : partRange([info], options.partNumber);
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
      const layout =
        located.piece && located.isCurrent?.() ? wholeLayout(located.piece) : this.layouts.find(claimIn(located));
      if (!layout) return undefined;
      const { partNumber } = options;
      const range = partNumber === undefined ? askedRange(info, options) : rangeOfPart(layout, partNumber);
      const named = partNumber === undefined || range === "unsatisfiable" ? undefined : layout.at(partNumber - 1);
      const listed =
        options.withParts && info.multipart
          ? Array.from({ length: layout.count }, (_, at) => layout.at(at))
          : undefined;
      for (const piece of listed ?? (named ? [named] : [])) checkExtent(piece);
      const parts = listed?.map((piece) => ({ size: piece.size, checksum: checksumOf(piece) }));
      const partChecksum = checksumOf(named);
      if (!options.headOnly && range !== "unsatisfiable") {
        download = new Download(layout, range ?? { start: 0, end: info.size - 1 }, this.partsFor(object, located));
      }
      return { info, range, partChecksum, parts, body: download ?? NO_BYTES };
    } finally {
      if (!download) this.pin(blob, -1);
    }
  }

  private partsFor(object: ObjectRef, located: Located): DownloadParts {
    return {
      root: this.link.disk.root,
      sumsOf: (piece) => this.layouts.sumsOf(piece),
      recover: async (fault, piece, mayGoOn) => {
        this.layouts.forget(claimIn(located), piece);
        const damage = this.damageOf(object, located, fault);
        const layout = (await this.care.attend(damage.finding)) && mayGoOn && this.layouts.find(claimIn(located));
        if (!layout) throw damage;
        return layout;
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
