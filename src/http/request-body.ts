import { BLOCK_BYTES, returnBlock, takeBlock } from "../base/blocks.js";
import { type ByteSource, NO_BYTES } from "../base/bytes.js";
import { StoreError } from "../base/errors.js";
import type { HeaderMap } from "../base/model.js";
import { UPLOAD_BUFFER_BYTES } from "./limits.js";

export const NO_BODY: ByteSource = { read: () => Promise.resolve(undefined), close() {} };

export interface Flow {
  /** The handler wants the body. Called once. */
  invite(): void;
  setPaused(paused: boolean): void;
}

/** A body that outgrows this moves into blocks, which are kept between uploads. */
const MAX_OWN_BYTES = 64 * 1024;

/** Turns pushed chunks into a pulled source. */
export class RequestBody implements ByteSource {
  /** The client has sent all of it, read or not. */
  complete = false;
  /** Since when a read has waited for the client; 0 if none does. */
  waitingSince = 0;
  bytesReceived = 0;
  /** Blocks that wait for the handler, ahead of the one that is filling. */
  private readonly full: Buffer[] = [];
  private filling = NO_BYTES;
  private filled = 0;
  private lent = NO_BYTES;
  private invited = false;
  private paused = false;
  private failure: "IncompleteBody" | "RequestTimeout" | undefined;
  private wake: (() => void) | undefined;
  private onSettled: (() => void) | undefined;

  constructor(private readonly flow: Flow) {}

  /** Copies the chunk. */
  push(chunk: Uint8Array): void {
    this.bytesReceived += chunk.length;
    if (this.failure || chunk.length === 0) return;
    for (let rest = chunk; ; ) {
      if (this.filled + rest.length > this.filling.length) this.makeRoom(rest.length);
      const room = this.filling.length - this.filled;
      this.filling.set(rest.length > room ? rest.subarray(0, room) : rest, this.filled);
      this.filled += Math.min(room, rest.length);
      if (rest.length <= room) break;
      rest = rest.subarray(room);
    }
    if (this.wake) this.notify();
    else if (this.isBackedUp()) this.setPaused(true);
  }

  end(): void {
    this.complete = true;
    this.notify();
    this.onSettled?.();
  }

  /** Fails this and every later read, and discards whatever else arrives. */
  fail(code: "IncompleteBody" | "RequestTimeout"): void {
    this.failure ??= code;
    this.filling = this.lent = NO_BYTES;
    this.filled = this.full.length = 0;
    this.setPaused(false);
    this.notify();
    this.onSettled?.();
  }

  async read(): Promise<Buffer | undefined> {
    if (!this.invited && !this.failure) {
      this.invited = true;
      this.flow.invite();
    }
    // Not on close: a handler that failed may have left the chunk with a socket.
    if (this.lent.length === BLOCK_BYTES) returnBlock(this.lent.buffer as ArrayBuffer);
    this.lent = NO_BYTES;
    while (this.filled === 0) {
      if (this.failure) throw new StoreError(this.failure);
      if (this.complete) return undefined;
      this.waitingSince = Date.now();
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const block = this.full.shift();
    this.lent = block ?? this.filling;
    const chunk = block ?? this.filling.subarray(0, this.filled);
    if (!block) [this.filling, this.filled] = [NO_BYTES, 0];
    if (!this.isBackedUp()) this.setPaused(false);
    return chunk;
  }

  close(): void {
    if (!this.failure && (!this.complete || this.filled > 0)) this.fail("IncompleteBody");
  }

  /** Resolves when the client has sent everything or has gone, at the latest after `limitMs`. */
  settled(limitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, limitMs);
      this.onSettled = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private isBackedUp(): boolean {
    return this.full.length * BLOCK_BYTES + this.filled >= UPLOAD_BUFFER_BYTES;
  }

  private makeRoom(wanted: number): void {
    const { filling, filled } = this;
    if (filled === BLOCK_BYTES) {
      this.full.push(filling);
      [this.filling, this.filled] = [takeBlock(), 0];
    } else if (filling.length < BLOCK_BYTES) {
      const needed = filled + wanted;
      const doubled = Math.min(MAX_OWN_BYTES, Math.max(needed, filling.length * 2));
      this.filling = needed > MAX_OWN_BYTES ? takeBlock() : Buffer.allocUnsafe(doubled);
      if (filled > 0) filling.copy(this.filling, 0, 0, filled);
    }
  }

  private setPaused(paused: boolean): void {
    if (paused === this.paused) return;
    this.paused = paused;
    this.flow.setPaused(paused);
  }

  private notify(): void {
    const wake = this.wake;
    this.wake = undefined;
    this.waitingSince = 0;
    wake?.();
  }
}

export function announcesBody(headers: HeaderMap): boolean {
  const length = headers["content-length"];
  return length === undefined ? headers["transfer-encoding"] !== undefined : Number(length) > 0;
}
