import { createHash, type Hash } from "node:crypto";
import { closeSync, open, openSync, read, readSync } from "node:fs";
import { promisify } from "node:util";
import { hasCode } from "../../src/base/errors.js";
import { waitedForDisk } from "../disk-watch.js";
import { Fault } from "./damage.js";
import { blobPath, isBlobName } from "./format.js";
import { checkedData, claimOf, type Piece } from "./pieces.js";
import { BLOCK_BYTES, findBadBlock } from "./sums.js";

/** A whole number of blocks. */
export const READ_BUFFER_BYTES = 4 * BLOCK_BYTES;
/** Some file systems do not count their reads. */
const SLOW_READ_MS = 10;
const CACHED_READS_TO_TRUST = 64;
/** What a file system says of a file that is lost or that it cannot vouch for. Node has no name for EUCLEAN. */
export const UNREADABLE = ["ENOENT", "ENOTDIR", "EISDIR", "EIO", "EBADMSG", "Unknown system error -117"];

const openInPool = promisify(open);
const readInPool = promisify(read);

/** Reading in place is much cheaper, but must not go on while it blocks the thread. One cold file speaks for the next. */
let pooledReadsDue = 0;

/** Reads a span of a body's file, and gives out no byte that it could have found wrong. */
export class FileReader {
  private descriptor: number | undefined;
  /** For a body with no sums that is read whole: its last bytes are held back until the MD5 matches. */
  private readonly md5: Hash | undefined;

  constructor(
    private readonly root: string,
    private readonly piece: Piece,
    private offset: number,
    private readonly end: number,
  ) {
    if (!Buffer.isBuffer(piece.sums) && offset === 0 && end === piece.size) this.md5 = createHash("md5");
  }

  /** Whether what was given out earlier is sound although a later read failed. */
  get vouchesForEach(): boolean {
    return this.md5 === undefined;
  }

  /** The next bytes, in `buffer`. Throws a `Fault` for damage. */
  async read(buffer: Buffer): Promise<Buffer> {
    const { id, size, sums } = this.piece;
    const start = this.offset - (this.offset % BLOCK_BYTES);
    const stop = Math.min(start + buffer.length, Math.ceil(this.end / BLOCK_BYTES) * BLOCK_BYTES, size);
    const bytes = buffer.subarray(0, stop - start);
    for (let filled = 0; filled < bytes.length; ) {
      const count = await this.fill(bytes.subarray(filled), start + filled);
      if (count === 0) throw this.fault("is shorter than its record");
      filled += count;
    }
    const bad = Buffer.isBuffer(sums) ? findBadBlock(bytes, start, sums, id) : undefined;
    if (bad !== undefined) throw this.fault(`does not match its checksum at byte ${bad}`);
    this.md5?.update(bytes);
    if (this.md5 && stop === size && this.md5.digest("hex") !== this.piece.md5)
      throw this.fault("does not match its MD5");
    const wanted = bytes.subarray(this.offset - start, this.end - start);
    this.offset += wanted.length;
    return wanted;
  }

  /** Not while a read runs. */
  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private async fill(into: Buffer, position: number): Promise<number> {
    const { file } = this.piece;
    if (!isBlobName(file)) throw new Fault("the name of its file is damaged", claimOf(this.piece));
    try {
      if (pooledReadsDue > 0) return await this.fillInPool(file, into, position);
      const started = performance.now();
      this.descriptor ??= openSync(blobPath(this.root, file), "r");
      const count = readSync(this.descriptor, into, 0, into.length, position);
      if (waitedForDisk(started) || performance.now() - started > SLOW_READ_MS) pooledReadsDue = CACHED_READS_TO_TRUST;
      return count;
    } catch (error) {
      if (!hasCode(error, ...UNREADABLE)) throw error;
      throw this.fault(
        hasCode(error, "ENOENT") ? "is missing" : `cannot be read (${(error as NodeJS.ErrnoException).code})`,
      );
    }
  }

  /** Which thread read from the disk is not known here, so any of the process's counts. */
  private async fillInPool(file: string, into: Buffer, position: number): Promise<number> {
    const before = process.resourceUsage().fsRead;
    this.descriptor ??= await openInPool(blobPath(this.root, file), "r");
    const { bytesRead } = await readInPool(this.descriptor, into, 0, into.length, position);
    pooledReadsDue = process.resourceUsage().fsRead > before ? CACHED_READS_TO_TRUST : Math.max(0, pooledReadsDue - 1);
    return bytesRead;
  }

  private fault(what: string): Fault {
    return new Fault(`${blobPath(this.root, String(this.piece.file))} ${what}`, claimOf(this.piece));
  }
}

/** All of a piece's bytes, checked. Each chunk lasts until the next is asked for. */
export async function* readPiece(root: string, piece: Piece, buffer: Buffer): AsyncGenerator<Buffer> {
  if (piece.file === null) return yield checkedData(piece);
  const reader = new FileReader(root, piece, 0, piece.size);
  try {
    for (let done = 0; done < piece.size; ) {
      const chunk = await reader.read(buffer);
      done += chunk.length;
      yield chunk;
    }
  } finally {
    reader.close();
  }
}
