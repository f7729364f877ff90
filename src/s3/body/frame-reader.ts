import { type ByteSource, NO_BYTES } from "../../base/bytes.js";
import { StoreError } from "../../base/errors.js";

const LINE_FEED = 0x0a;
const MAX_LINE_BYTES = 1024;

/** Reads lines and counted bytes from a source that may be split anywhere. */
export class FrameReader {
  private chunk = NO_BYTES;
  private offset = 0;

  constructor(private readonly source: ByteSource) {}

  async atEnd(): Promise<boolean> {
    if (this.offset < this.chunk.length) return false;
    this.chunk = (await this.source.read()) ?? NO_BYTES;
    this.offset = 0;
    return this.chunk.length === 0;
  }

  /** From one to `limit` bytes, valid until the next call. */
  async bytes(limit: number): Promise<Buffer> {
    if (this.offset === this.chunk.length && (await this.atEnd())) throw new StoreError("IncompleteBody");
    const start = this.offset;
    this.offset = Math.min(start + limit, this.chunk.length);
    return this.chunk.subarray(start, this.offset);
  }

  /** A byte string, with its line ending. */
  async line(): Promise<string> {
    let line = "";
    while (!line.endsWith("\n")) {
      if (this.offset === this.chunk.length && (await this.atEnd())) throw new StoreError("IncompleteBody");
      const end = this.chunk.indexOf(LINE_FEED, this.offset) + 1 || this.chunk.length;
      if (line.length + end - this.offset > MAX_LINE_BYTES) {
        throw new StoreError("IncompleteBody", "The aws-chunked framing has a line that does not end.");
      }
      line += this.chunk.toString("latin1", this.offset, end);
      this.offset = end;
    }
    return line;
  }
}
