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

/** Turns pushed chunks into a pulled source. Two buffers take turns, so a long upload allocates nothing. */
export class RequestBody implements ByteSource {
  /** The client has sent all of it, read or not. */
  complete = false;
  /** Since when a read has waited for the client; 0 if none does. */
  waitingSince = 0;
  bytesReceived = 0;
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
    const needed = this.filled + chunk.length;
    if (needed > this.filling.length) {
      const larger = Buffer.allocUnsafe(Math.max(needed, this.filling.length * 2));
      if (this.filled > 0) this.filling.copy(larger, 0, 0, this.filled);
      this.filling = larger;
    }
    this.filling.set(chunk, this.filled);
    this.filled = needed;
    if (this.wake) this.notify();
    else if (needed >= UPLOAD_BUFFER_BYTES) this.setPaused(true);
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
    this.filled = 0;
    this.setPaused(false);
    this.notify();
    this.onSettled?.();
  }

  async read(): Promise<Buffer | undefined> {
    if (!this.invited && !this.failure) {
      this.invited = true;
      this.flow.invite();
    }
    while (this.filled === 0) {
      if (this.failure) throw new StoreError(this.failure);
      if (this.complete) return undefined;
      this.waitingSince = Date.now();
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const chunk = this.filling.subarray(0, this.filled);
    [this.filling, this.lent] = [this.lent, this.filling];
    this.filled = 0;
    this.setPaused(false);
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
