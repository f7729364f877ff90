/** Where a blob's bytes lie. Downloads share it, and it outlasts the rows of a blob that is deleted under them. */
import type { ByteRange } from "../../src/base/ranges.js";
import { isBlobName } from "../../workers/catalog/format.js";
import type { Piece } from "../../workers/catalog/pieces.js";

export interface Layout {
  readonly count: number;
  /** About the memory that it holds. */
  readonly bytes: number;
  /** Where a piece starts. One past the last, that is the blob's size. */
  startOf(index: number): number;
  at(index: number): Piece;
}

const PIECE_BYTES = 512;
const NAME_BYTES = 16;

const bytesOf = ({ data, sums }: Piece): number =>
  PIECE_BYTES + (Buffer.isBuffer(data) ? data.length : 0) + (Buffer.isBuffer(sums) ? sums.length : 0);

export const wholeLayout = (piece: Piece): Layout => ({
  count: 1,
  bytes: bytesOf(piece),
  startOf: (index) => (index === 0 ? 0 : piece.size),
  at: () => piece,
});

/** In columns, which take a sixth of the memory of objects. Values come out as they went in, so seals still judge them. */
class JoinedLayout implements Layout {
  readonly count: number;
  readonly bytes: number;
  private readonly starts: Float64Array;
  private readonly ids: Float64Array;
  private readonly seals: Float64Array;
  /** The file and the MD5 of each piece. */
  private readonly names: Buffer;
  private readonly checksums = new Map<number, string>();
  /** Those that lie in the catalog, and those whose damaged values fit no column. */
  private readonly unpacked = new Map<number, Piece>();

  constructor(
    private readonly blob: number,
    pieces: Piece[],
  ) {
    const count = pieces.length;
    this.count = count;
    this.starts = new Float64Array(count + 1);
    this.ids = new Float64Array(count);
    this.seals = new Float64Array(count);
    this.names = Buffer.allocUnsafeSlow(count * 2 * NAME_BYTES);
    const columnBytes = 2 * PIECE_BYTES + 3 * this.starts.byteLength + this.names.length;
    this.bytes = pieces.reduce((bytes, piece, index) => bytes + this.store(piece, index), columnBytes);
  }

  startOf(index: number): number {
    return this.starts[index] as number;
  }

  at(index: number): Piece {
    const unpacked = this.unpacked.get(index);
    if (unpacked) return unpacked;
    const name = (at: number): string => this.names.toString("hex", at * NAME_BYTES, (at + 1) * NAME_BYTES);
    const id = this.ids[index] as number;
    const checksum = this.checksums.get(index) ?? null;
    return {
      id,
      size: this.startOf(index + 1) - this.startOf(index),
      file: name(2 * index),
      md5: name(2 * index + 1),
      data: null,
      extent: { blob: this.blob, position: index, piece: id, checksum, seal: this.seals[index] },
    };
  }

  /** Gives the memory that it takes beside the columns. */
  private store(piece: Piece, index: number): number {
    const { id, size, file, md5, extent } = piece;
    this.starts[index + 1] = this.startOf(index) + size;
    if (!isBlobName(file) || !isBlobName(md5) || typeof id !== "number" || typeof extent?.seal !== "number") {
      this.unpacked.set(index, piece);
      return bytesOf(piece);
    }
    this.ids[index] = id;
    this.seals[index] = extent.seal;
    this.names.write(file + md5, index * 2 * NAME_BYTES, "hex");
    if (extent.checksum === null) return 0;
    this.checksums.set(index, extent.checksum);
    return 2 * String(extent.checksum).length;
  }
}

export function layoutOf(blob: number, pieces: Piece[]): Layout {
  const [first] = pieces;
  return first && !first.extent ? wholeLayout(first) : new JoinedLayout(blob, pieces);
}

/** The piece that holds the byte at `offset`. */
export function indexAt(layout: Layout, offset: number): number {
  let [low, high] = [0, layout.count - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (layout.startOf(middle) <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Parts count from 1. An empty object has one part, which is no range. */
export function rangeOfPart(layout: Layout, number: number): ByteRange | "unsatisfiable" | undefined {
  if (number < 1 || number > layout.count) return "unsatisfiable";
  const end = layout.startOf(number);
  return end === 0 ? undefined : { start: layout.startOf(number - 1), end: end - 1 };
}
