import { setImmediate as nextTurn } from "node:timers/promises";
import { type Body, type ByteSource, closeBody, NO_BYTES, toSource } from "../base/bytes.js";
import { mayWait } from "./batch.js";
import { LINGER_MS, PROGRESS_CHECKS, WRITE_SLICE_BYTES, YIELD_BYTES } from "./limits.js";
import type { RequestBody } from "./request-body.js";
import type { Running, Traffic } from "./traffic.js";
import type { HttpRequest, HttpResponse } from "./types.js";

/** A pending write, or nothing if the socket took it all at once. */
export type Written = Promise<void> | undefined;

export interface Head {
  reply: HttpResponse;
  /** The `Content-Length` to announce, if any. */
  length: number | undefined;
  /** The connection ends with this reply. */
  last: boolean;
}

/** One request and its reply: all that does not depend on the engine. */
export abstract class Exchange implements Running {
  slot = 0;
  protected upload: RequestBody | undefined;
  /** The reply is complete, or the connection is gone. */
  protected over = false;
  protected bytesSent = 0;
  /** Since when a write has waited for the client; 0 if none does. */
  protected blockedSince = 0;
  private unblock: (() => void) | undefined;
  private isHead = false;
  private started = false;
  private stalled = false;

  constructor(protected readonly traffic: Traffic) {}

  /** Sends the head and the start of the body, which is empty only if no more follows. Throws before it writes. */
  protected abstract begin(head: Head, chunk: Buffer): Written;
  protected abstract write(chunk: Buffer): Written;
  protected abstract disconnect(): void;
  /**
   * Calls `progressed` if the client has taken bytes although the write still waits. Linux wakes a writer only when
   * a third of its buffer, over a megabyte, is free again, and that takes a slow reader minutes.
   */
  protected abstract lookForProgress(): void;
  /** Whether the client itself asked to end the connection. */
  protected abstract clientCloses(): boolean;

  /** Whether the client holds its body back until it is asked. */
  protected awaitsInvitation(): boolean {
    return false;
  }

  protected async run(request: HttpRequest): Promise<void> {
    const { traffic } = this;
    traffic.add(this);
    this.isHead = request.method === "HEAD";
    const began = performance.now();
    traffic.options.meter?.begin(this.upload !== undefined);
    let reply: HttpResponse | undefined;
    let broke = false;
    try {
      if (mayWait(request.headers)) await traffic.batch.join();
      reply = await traffic.options.handler(request);
      const sending = this.respond(reply);
      if (sending) await sending;
    } catch (error) {
      broke = true;
      await this.recover(error);
    }
    try {
      closeBody(reply?.body);
    } catch (error) {
      traffic.options.onError(error);
    }
    try {
      reply?.onFinish?.(this.bytesSent);
    } catch (error) {
      traffic.options.onError(error);
    }
    traffic.options.meter?.end({
      operation: reply?.operation,
      status: broke ? 500 : this.started ? reply?.status : undefined,
      seconds: (performance.now() - began) / 1000,
      received: this.upload?.bytesReceived,
      sent: this.bytesSent,
    });
    traffic.remove(this);
  }

  sweep(now: number): void {
    if (this.over) return;
    const oldest = now - this.traffic.options.stallTimeoutMs;
    if (this.blockedSince > 0 && this.blockedSince < oldest) {
      this.abort();
    } else if (this.upload && this.upload.waitingSince > 0 && this.upload.waitingSince < oldest) {
      this.stalled = true;
      this.upload.fail("RequestTimeout");
    }
  }

  checkProgress(now: number): void {
    const oldest = now - this.traffic.options.stallTimeoutMs / PROGRESS_CHECKS;
    if (!this.over && this.blockedSince > 0 && this.blockedSince < oldest) this.lookForProgress();
  }

  protected progressed(): void {
    if (this.blockedSince > 0) this.blockedSince = Date.now();
  }

  protected block(): Promise<void> {
    this.blockedSince = Date.now();
    return new Promise((resolve) => {
      this.unblock = resolve;
    });
  }

  protected release(): void {
    this.blockedSince = 0;
    this.unblock?.();
  }

  protected connectionLost(): void {
    this.over = true;
    if (this.upload && !this.upload.complete) this.upload.fail("IncompleteBody");
    this.release();
  }

  private abort(): void {
    if (this.over) return;
    this.connectionLost();
    this.disconnect();
  }

  private async recover(error: unknown): Promise<void> {
    this.traffic.options.onError(error);
    if (this.started) this.abort();
    else await this.respond({ status: 500, headers: {} });
  }

  private respond(reply: HttpResponse): Written {
    const { upload } = this;
    upload?.close();
    if (this.over) return undefined;
    // Closing a socket with unread input resets it, and the reset can overtake the reply.
    if (upload && !upload.complete && !this.stalled && !this.awaitsInvitation()) {
      if (this.traffic.draining || this.clientCloses()) return upload.settled(LINGER_MS).then(() => this.send(reply));
    }
    return this.send(reply);
  }

  private send(reply: HttpResponse): Written {
    if (this.over) return undefined;
    if (reply.status === 204 || reply.status === 304) return this.start(reply, undefined, NO_BYTES);
    const body: Body | undefined = typeof reply.body === "string" ? Buffer.from(reply.body) : reply.body;
    if (body === undefined) return this.start(reply, this.isHead ? (reply.length ?? 0) : 0, NO_BYTES);
    const whole = Buffer.isBuffer(body);
    const length = whole ? body.length : reply.length;
    if (length === undefined) throw new Error("A streamed reply needs a length.");
    if (this.isHead || length === 0) return this.start(reply, length, NO_BYTES);
    if (whole && length <= WRITE_SLICE_BYTES) return this.start(reply, length, body);
    return this.stream(reply, length, toSource(body));
  }

  private start(reply: HttpResponse, length: number | undefined, chunk: Buffer): Written {
    const written = this.begin({ reply, length, last: this.stalled || this.traffic.draining }, chunk);
    this.started = true;
    return written;
  }

  private async stream(reply: HttpResponse, length: number, source: ByteSource): Promise<void> {
    let offset = 0;
    let yieldAt = YIELD_BYTES;
    while (offset < length && !this.over) {
      const chunk = await source.read();
      if (!chunk) throw new Error(`The reply's body ended after ${offset} of ${length} bytes.`);
      if (offset + chunk.length > length) throw new Error(`The reply's body has more than its ${length} bytes.`);
      for (let at = 0; at < chunk.length && !this.over; at += WRITE_SLICE_BYTES) {
        const slice = chunk.subarray(at, at + WRITE_SLICE_BYTES);
        const written = offset === 0 ? this.start(reply, length, slice) : this.write(slice);
        if (written) await written;
        offset += slice.length;
        if (offset >= yieldAt && offset < length) {
          yieldAt = offset + YIELD_BYTES;
          await nextTurn();
        }
      }
    }
  }
}
