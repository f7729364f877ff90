import type { ByteSource } from "../../src/base/bytes.js";
import { type ByteRange, rangeLength } from "../../src/base/ranges.js";
import { Fault } from "../../workers/catalog/damage.js";
import { FileReader, READ_BUFFER_BYTES } from "../../workers/catalog/file-reader.js";
import { checkExtent, checkedData, claimOf, type Piece } from "../../workers/catalog/pieces.js";
import { MAX_MENDS_A_READ } from "./care.js";
import { indexAt, type Layout } from "./layout.js";

const MAX_SPARE_BUFFERS = 32;

const spareBuffers: Buffer[] = [];

/** A download's way back to the store. */
export interface DownloadParts {
  root: string;
  sumsOf(piece: Piece): Buffer | null;
  /** Reports the fault. Gives the layout anew if it could be mended and `mayGoOn`, and rejects otherwise. */
  recover(fault: Fault, piece: Piece, mayGoOn: boolean): Promise<Layout>;
  /** What is known to be wrong with this version. */
  listedDamage(): string | undefined;
  unpin(): void;
}

/** A range of a pinned blob, read through one buffer and checked on the way. */
export class Download implements ByteSource {
  private index: number;
  private piece: Piece;
  /** Within the current piece. */
  private offset: number;
  private remaining: number;
  private file: FileReader | undefined;
  private buffer: Buffer | undefined;
  private reading = false;
  private closed = false;

  constructor(
    private layout: Layout,
    range: ByteRange,
    private readonly parts: DownloadParts,
  ) {
    this.index = indexAt(layout, range.start);
    this.piece = layout.at(this.index);
    this.offset = range.start - layout.startOf(this.index);
    this.remaining = rangeLength(range);
  }

  async read(): Promise<Buffer | undefined> {
    if (this.closed) throw new Error("The download is closed.");
    if (this.remaining === 0) return undefined;
    this.reading = true;
    try {
      const chunk = await this.readNext().catch((error: unknown) => this.readAgain(error, 1));
      this.offset += chunk.length;
      this.remaining -= chunk.length;
      return chunk;
    } finally {
      this.reading = false;
      if (this.closed) this.release();
    }
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    if (!this.reading) this.release();
  }

  private async readNext(): Promise<Buffer> {
    const piece = this.seek();
    const end = Math.min(piece.size, this.offset + this.remaining);
    if (!this.file) {
      checkExtent(piece);
      if (piece.file === null) return checkedData(piece).subarray(this.offset, end);
      const summed = piece.extent ? { ...piece, sums: this.parts.sumsOf(piece) } : piece;
      // Without sums, a range cannot be checked, and a whole read only at its end.
      const known = summed.sums ? undefined : this.parts.listedDamage();
      if (known !== undefined) throw new Fault(known, claimOf(piece));
      this.file = new FileReader(this.parts.root, summed, this.offset, end);
    }
    this.buffer ??= spareBuffers.pop() ?? Buffer.allocUnsafeSlow(READ_BUFFER_BYTES);
    return this.file.read(this.buffer);
  }

  private async readAgain(error: unknown, mends: number): Promise<Buffer> {
    if (!(error instanceof Fault)) throw error;
    const sentOnlySoundBytes = this.offset === 0 || (this.file?.vouchesForEach ?? true);
    this.closeFile();
    this.layout = await this.parts.recover(error, this.piece, sentOnlySoundBytes && mends <= MAX_MENDS_A_READ);
    this.piece = this.layout.at(this.index);
    return this.readNext().catch((again: unknown) => this.readAgain(again, mends + 1));
  }

  private seek(): Piece {
    while (this.offset >= this.piece.size) {
      if (++this.index >= this.layout.count) throw new Error("The stored parts are shorter than their object.");
      this.offset -= this.piece.size;
      this.piece = this.layout.at(this.index);
      this.closeFile();
    }
    return this.piece;
  }

  private closeFile(): void {
    this.file?.close();
    this.file = undefined;
  }

  private release(): void {
    this.closeFile();
    if (this.buffer && spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(this.buffer);
    this.buffer = undefined;
    this.parts.unpin();
  }
}
