import { STATUS_CODES } from "node:http";
import { type ByteSource, NO_BYTES } from "../../base/bytes.js";
import type { HeaderMap } from "../../base/model.js";
import { canonicalAddress } from "../address.js";
import { Exchange, type Head, type Written } from "../exchange.js";
import { UWS_KEEP_ALIVE_SECONDS, UWS_MAX_END_BYTES, UWS_NUDGE_MS } from "../limits.js";
import { checkHeader, isAdapterHeader } from "../reply-headers.js";
import { announcesBody, type Flow, NO_BODY, RequestBody } from "../request-body.js";
import { Traffic } from "../traffic.js";
import type { HttpRequest, HttpResponse } from "../types.js";
import type { UwsResponse } from "./binding.js";

const KEEP_ALIVE = `\r\nconnection: keep-alive\r\nkeep-alive: timeout=${UWS_KEEP_ALIVE_SECONDS}`;

export class UwsTraffic extends Traffic {
  /** When a reply to a slow reader was last completed. */
  slowReplyEndedAt = 0;
}

/** The status and all headers as one piece, which takes one native call instead of one for each header. */
function renderHead({ status, headers }: HttpResponse, framing: string): string | Buffer {
  let text = `${status} ${STATUS_CODES[status] ?? "Unknown"}`;
  let ascii = true;
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || isAdapterHeader(name)) continue;
    if (!checkHeader(name, value)) ascii = false;
    text += `\r\n${name}: ${value}`;
  }
  return ascii ? text + framing : Buffer.from(text + framing, "latin1");
}

class UwsHttpRequest implements HttpRequest {
  constructor(
    readonly method: string,
    readonly path: string,
    readonly query: string,
    readonly headers: HeaderMap,
    readonly body: ByteSource,
    readonly secure: boolean,
    readonly suspectCutHeader: (() => void) | undefined,
    private readonly exchange: UwsExchange,
  ) {}

  peerAddress(): string {
    return this.exchange.peerAddress();
  }
}

export class UwsExchange extends Exchange implements Flow {
  declare protected readonly traffic: UwsTraffic;
  private paused = false;
  private nudgedAt = 0;
  private length = 0;
  /** What the socket has not yet taken of the current chunk. */
  private unsent = NO_BYTES;
  private watchesWritable = false;
  private peer: string | undefined;

  constructor(
    traffic: UwsTraffic,
    private readonly response: UwsResponse,
    private readonly headers: HeaderMap,
  ) {
    super(traffic);
  }

  serve(method: string, path: string, query: string): void {
    this.response.onAborted(() => this.connectionLost());
    if (announcesBody(this.headers)) {
      const upload = new RequestBody(this);
      this.upload = upload;
      this.response.onData((chunk, isLast) => {
        upload.push(new Uint8Array(chunk));
        if (isLast) upload.end();
      });
    }
    const { tls, onCutHeaderSuspected } = this.traffic.options;
    const { headers, upload = NO_BODY } = this;
    void this.run(new UwsHttpRequest(method, path, query, headers, upload, !!tls, onCutHeaderSuspected, this));
  }

  peerAddress(): string {
    if (!this.over) this.peer ??= canonicalAddress(Buffer.from(this.response.getRemoteAddressAsText()).toString());
    return this.peer ?? "";
  }

  /** uWebSockets.js has sent `100 Continue` already. */
  invite(): void {}

  setPaused(paused: boolean): void {
    this.paused = paused;
    if (this.over) return;
    if (paused) this.response.pause();
    else this.response.resume();
  }

  /** Pausing and resuming restarts the engine's own short timeout, which leaves the decision to ours. */
  override sweep(now: number): void {
    super.sweep(now);
    this.nudgedAt ||= now;
    if (this.over || now - this.nudgedAt < UWS_NUDGE_MS) return;
    this.nudgedAt = now;
    const { paused } = this;
    this.setPaused(!paused);
    this.setPaused(paused);
  }

  protected clientCloses(): boolean {
    return this.headers.connection?.toLowerCase() === "close";
  }

  protected begin({ reply, length, last }: Head, chunk: Buffer): Written {
    const { response } = this;
    const bodiless = chunk.length === 0;
    // Only `end` can close the connection. It announces that itself, unless the client has asked for it.
    const closes = last && chunk.length === length && length <= UWS_MAX_END_BYTES;
    let framing = bodiless && !closes && length !== undefined ? `\r\ncontent-length: ${length}` : "";
    if (this.clientCloses() || (last && !closes)) framing += "\r\nconnection: close";
    else if (!last) framing += KEEP_ALIVE;
    const head = renderHead(reply, framing);
    this.length = length ?? 0;
    this.unsent = chunk;
    response.cork(() => {
      response.writeStatus(head);
      if (!bodiless && !closes) return this.offer();
      this.over = true;
      this.bytesSent = chunk.length;
      if (closes) response.end(chunk, true);
      else response.endWithoutBody();
    });
    return this.pending();
  }

  protected write(chunk: Buffer): Written {
    this.unsent = chunk;
    this.response.cork(() => this.offer());
    return this.pending();
  }

  protected disconnect(): void {
    this.response.close();
  }

  /** The socket takes bytes as soon as it has any room. */
  protected lookForProgress(): void {
    this.writable();
  }

  private offer(): void {
    const [written, complete] = this.response.tryEnd(this.unsent, this.length);
    if (complete) {
      this.over = true;
      this.bytesSent = this.length;
      if (this.watchesWritable) this.traffic.slowReplyEndedAt = Date.now();
    } else if (!this.over) {
      const taken = written ? this.unsent.length : this.response.getWriteOffset() - this.bytesSent;
      this.bytesSent += taken;
      this.unsent = this.unsent.subarray(taken);
    }
  }

  private pending(): Written {
    if (this.over || this.unsent.length === 0) return undefined;
    if (!this.watchesWritable) {
      this.watchesWritable = true;
      this.response.onWritable(() => this.writable());
    }
    return this.block();
  }

  private writable(): boolean {
    if (this.over || this.unsent.length === 0) return true;
    const before = this.bytesSent;
    this.response.cork(() => this.offer());
    if (this.over || this.unsent.length === 0) {
      this.release();
      return true;
    }
    if (this.bytesSent > before) this.progressed();
    return false;
  }
}
