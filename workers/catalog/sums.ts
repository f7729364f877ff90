/** A body's sums: the CRC32 of each block, four bytes each. Our library makes it twice as fast as a CRC32C. */
import { crc32 } from "../../src/base/digests.js";

export const BLOCK_BYTES = 64 * 1024;
const SUM_BYTES = 4;

export class Summer {
  private readonly sums: number[] = [];
  private state = 0;
  private filled = 0;

  update(bytes: Buffer): this {
    for (let at = 0; at < bytes.length; ) {
      const piece = bytes.subarray(at, at + BLOCK_BYTES - this.filled);
      this.state = crc32(piece, this.state);
      at += piece.length;
      this.filled += piece.length;
      if (this.filled === BLOCK_BYTES) this.endBlock();
    }
    return this;
  }

  finish(): number[] {
    if (this.filled > 0) this.endBlock();
    return this.sums;
  }

  private endBlock(): void {
    this.sums.push(this.state);
    this.state = this.filled = 0;
  }
}

/** Each is mixed with the blob's ID, so that a row that turns up under another ID does not pass for that blob. */
export function packSums(sums: readonly number[], blob: number): Buffer {
  const packed = Buffer.allocUnsafe(sums.length * SUM_BYTES);
  for (const [index, sum] of sums.entries()) packed.writeInt32BE(sum ^ blob, index * SUM_BYTES);
  return packed;
}

/** Where the first block lies that does not match, if any. `bytes` are whole blocks from `offset` on, or reach the end. */
export function findBadBlock(bytes: Buffer, offset: number, sums: Buffer, blob: number): number | undefined {
  for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
    const place = ((offset + at) / BLOCK_BYTES) * SUM_BYTES;
    const block = bytes.length <= BLOCK_BYTES ? bytes : bytes.subarray(at, at + BLOCK_BYTES);
    if (place + SUM_BYTES > sums.length || sums.readInt32BE(place) !== (crc32(block) ^ blob)) return offset + at;
  }
  return undefined;
}
