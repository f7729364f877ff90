import { closeSync, openSync, read, readSync } from "node:fs";
import { promisify } from "node:util";
import type { ByteSource } from "../../src/base/bytes.js";
import { type ByteRange, rangeLength } from "../../src/base/ranges.js";
import { blobPath } from "../../workers/catalog/format.js";

export interface Extent {
  size: number;
  file: string | null;
  data: Buffer | null;
  checksum: string | null;
}

const BUFFER_BYTES = 256 * 1024;
const MAX_SPARE_BUFFERS = 32;
/** A read that takes longer came from the disk and not from the page cache. */
const CACHED_READ_MS = 2;
const CACHED_READS_TO_TRUST = 8;

const readInPool = promisify(read);
const spareBuffers: Buffer[] = [];

/** A range of a pinned blob, read through one buffer. */
export class Download implements ByteSource {
  private index = 0;
  private offset: number;
  private remaining: number;
  private descriptor: number | undefined;
  private buffer: Buffer | undefined;
  /** Reading in place is much cheaper, but must not go on while it blocks the thread. */
  private pooledReadsDue = 0;
  private readingInPool = false;
  private closed = false;

  constructor(
    private readonly root: string,
    private readonly extents: Extent[],
    range: ByteRange,
    private readonly unpin: () => void,
  ) {
    this.offset = range.start;
    this.remaining = rangeLength(range);
  }

  async read(): Promise<Buffer | undefined> {
    if (this.closed) throw new Error("The download is closed.");
    if (this.remaining === 0) return undefined;
    const extent = this.seek();
    const length = Math.min(BUFFER_BYTES, this.remaining, extent.size - this.offset);
    const chunk =
      extent.file === null
        ? extent.data?.subarray(this.offset, this.offset + length)
        : await this.readFile(extent.file, length);
    if (!chunk?.length) throw new Error(`The stored file ${extent.file} is shorter than its record.`);
    this.offset += chunk.length;
    this.remaining -= chunk.length;
    return chunk;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    if (!this.readingInPool) this.release();
  }

  private seek(): Extent {
    for (;;) {
      const extent = this.extents[this.index];
      if (!extent) throw new Error("The stored parts are shorter than their object.");
      if (this.offset < extent.size) return extent;
      this.offset -= extent.size;
      this.index++;
      this.closeFile();
    }
  }

  private async readFile(file: string, length: number): Promise<Buffer> {
    this.descriptor ??= openSync(blobPath(this.root, file), "r");
    this.buffer ??= spareBuffers.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
    const { descriptor, buffer, offset } = this;
    const started = performance.now();
    let count: number;
    if (this.pooledReadsDue === 0) {
      count = readSync(descriptor, buffer, 0, length, offset);
    } else {
      this.pooledReadsDue--;
      this.readingInPool = true;
      try {
        count = (await readInPool(descriptor, buffer, 0, length, offset)).bytesRead;
      } finally {
        this.readingInPool = false;
        if (this.closed) this.release();
      }
    }
    if (performance.now() - started > CACHED_READ_MS) this.pooledReadsDue = CACHED_READS_TO_TRUST;
    return buffer.subarray(0, count);
  }

  private closeFile(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private release(): void {
    this.closeFile();
    if (this.buffer && spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(this.buffer);
    this.buffer = undefined;
    this.unpin();
  }
}
