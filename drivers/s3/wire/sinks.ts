/** Two ways to send a streamed body. Each holds its end back until `finish`, and without it the backend stores nothing. */
import { NO_BYTES } from "../../../src/base/bytes.js";
import { hashHex } from "../../../src/base/digests.js";
import { chunkStringToSign, EMPTY_SHA256, type SigningKey, signingKey } from "../../../src/base/signing.js";
import type { Route } from "./dispatcher.js";
import type { BackendExchange, Reply } from "./exchange.js";
import type { SignedRequest } from "./requests.js";

const CHUNK_BYTES = 256 * 1024;
const SIGNATURE_DIGITS = 64;
const END_OF_LINE = Buffer.from("\r\n");

export interface Sink {
  write(chunk: Buffer): Promise<void>;
  finish(): Promise<Reply>;
}

export function plainSink(exchange: BackendExchange, size: number): Sink {
  let remaining = size;
  let lastByte = NO_BYTES;
  return {
    write(chunk) {
      remaining -= chunk.length;
      if (remaining === 0) lastByte = Buffer.from(chunk.subarray(-1));
      return exchange.write(remaining === 0 ? chunk.subarray(0, -1) : chunk);
    },
    finish: () => exchange.finish(lastByte),
  };
}

const chunkHead = (length: number, signature: string): string =>
  `${length.toString(16)};chunk-signature=${signature}\r\n`;
const framedLength = (length: number): number =>
  chunkHead(length, "").length + SIGNATURE_DIGITS + length + END_OF_LINE.length;
const HEAD_ROOM = framedLength(CHUNK_BYTES) - CHUNK_BYTES;

/** The length on the wire of a body of `size` bytes. */
export function chunkedLength(size: number): number {
  const rest = size % CHUNK_BYTES;
  return Math.floor(size / CHUNK_BYTES) * framedLength(CHUNK_BYTES) + (rest && framedLength(rest)) + framedLength(0);
}

/** Signs each chunk, which lets the backend check a body whose digest was not known at its start. */
export class SignedChunks implements Sink {
  private readonly frame = Buffer.allocUnsafe(HEAD_ROOM + CHUNK_BYTES + END_OF_LINE.length);
  private readonly key: SigningKey;
  private readonly timestamp: string;
  private signature: string;
  private filled = 0;

  constructor(
    private readonly exchange: BackendExchange,
    { headers }: SignedRequest,
    { identity, region }: Route,
    /** A probe gives a wrong one. */
    private readonly digestOf = (bytes: Buffer): string => hashHex("sha256", bytes),
  ) {
    this.timestamp = headers["x-amz-date"] ?? "";
    this.key = signingKey(identity.secretAccessKey, `${this.timestamp.slice(0, 8)}/${region}/s3/aws4_request`);
    this.signature = headers.authorization?.slice(-SIGNATURE_DIGITS) ?? "";
  }

  async write(chunk: Buffer): Promise<void> {
    for (let offset = 0; offset < chunk.length; ) {
      if (this.filled === CHUNK_BYTES) await this.exchange.write(this.seal());
      const copied = chunk.copy(this.frame, HEAD_ROOM + this.filled, offset, offset + CHUNK_BYTES - this.filled);
      offset += copied;
      this.filled += copied;
    }
  }

  finish(): Promise<Reply> {
    const last = this.seal();
    return this.exchange.finish(Buffer.concat([last, Buffer.from(this.headOf(NO_BYTES)), END_OF_LINE]));
  }

  private headOf(bytes: Buffer): string {
    const sha256 = bytes.length > 0 ? this.digestOf(bytes) : EMPTY_SHA256;
    const { key, timestamp } = this;
    this.signature = key.sign(chunkStringToSign({ key, timestamp }, this.signature, "PAYLOAD", sha256));
    return chunkHead(bytes.length, this.signature);
  }

  /** Frames what has gathered. The result is valid until the next write. */
  private seal(): Buffer {
    const end = HEAD_ROOM + this.filled;
    const head = this.headOf(this.frame.subarray(HEAD_ROOM, end));
    this.filled = 0;
    this.frame.write(head, HEAD_ROOM - head.length, "latin1");
    return this.frame.subarray(HEAD_ROOM - head.length, end + END_OF_LINE.copy(this.frame, end));
  }
}
