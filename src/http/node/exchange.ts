import type { IncomingMessage, ServerResponse } from "node:http";
import type { HeaderMap } from "../../base/model.js";
import { canonicalAddress } from "../address.js";
import { Exchange, type Head, type Written } from "../exchange.js";
import { emptyHeaders } from "../header-map.js";
import { checkHeader, conventionalName, isAdapterHeader } from "../reply-headers.js";
import { announcesBody, type Flow, NO_BODY, RequestBody } from "../request-body.js";
import type { Traffic } from "../traffic.js";
import { originForm } from "./request-target.js";
import { unacknowledgedBytes } from "./send-queues.js";

/** Node's own map drops some repeated headers and joins others with a space. Gives undefined for a repeated `Host`. */
function readHeaders(raw: string[]): HeaderMap | undefined {
  const headers = emptyHeaders();
  for (let at = 0; at < raw.length; at += 2) {
    const name = (raw[at] as string).toLowerCase();
    const value = raw[at + 1] as string;
    const earlier = headers[name];
    if (earlier !== undefined && name === "host") return undefined;
    headers[name] = earlier === undefined ? value : `${earlier},${value}`;
  }
  return headers;
}

/** Node allocates each chunk anew, and about 100 MB of them would await collection. From Node 21 on. */
function free({ buffer, length }: Buffer): void {
  if (length === buffer.byteLength) (buffer as { transfer?(length: number): unknown }).transfer?.(0);
}

export class NodeExchange extends Exchange implements Flow {
  private expectsContinue = false;
  private remaining = 0;
  private unacknowledged: number | undefined;

  constructor(
    traffic: Traffic,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    super(traffic);
  }

  serve(expectsContinue: boolean): void {
    const { request } = this;
    const { socket } = request;
    const headers = readHeaders(request.rawHeaders);
    if (!headers) {
      this.response.writeHead(400, ["Content-Length", "0", "Connection", "close"]).end();
      return;
    }
    const url = originForm(request.url ?? "/", headers);
    this.expectsContinue = expectsContinue;
    this.response.on("close", () => this.connectionLost());
    if (announcesBody(headers)) {
      const upload = new RequestBody(this);
      this.upload = upload;
      request.on("end", () => upload.end());
      request.on("data", (chunk: Buffer) => {
        upload.push(chunk);
        free(chunk);
      });
    } else if (expectsContinue) {
      // Node would otherwise end the connection, in case a body follows.
      this.invite();
    }
    const mark = url.indexOf("?");
    void this.run({
      method: request.method ?? "GET",
      path: mark < 0 ? url : url.slice(0, mark),
      query: mark < 0 ? "" : url.slice(mark + 1),
      headers,
      secure: this.traffic.options.tls !== undefined,
      peerAddress: () => canonicalAddress(socket.remoteAddress ?? ""),
      body: this.upload ?? NO_BODY,
    });
  }

  invite(): void {
    if (this.expectsContinue && !this.over) this.response.writeContinue();
    this.expectsContinue = false;
  }

  setPaused(paused: boolean): void {
    if (paused) this.request.pause();
    else this.request.resume();
  }

  override sweep(now: number): void {
    // A pipelined reply that still waits for its turn is not told when the socket closes.
    if (this.request.socket.destroyed) this.connectionLost();
    super.sweep(now);
  }

  protected override awaitsInvitation(): boolean {
    return this.expectsContinue;
  }

  protected clientCloses(): boolean {
    return !this.response.shouldKeepAlive;
  }

  protected begin({ reply, length, last }: Head, chunk: Buffer): Written {
    const lines: string[] = [];
    for (const name in reply.headers) {
      const value = reply.headers[name];
      if (value === undefined || isAdapterHeader(name)) continue;
      checkHeader(name, value);
      lines.push(conventionalName(name), value);
    }
    // Last, because Node re-encodes a Content-Disposition that follows it.
    if (length !== undefined) lines.push("Content-Length", String(length));
    if (last) lines.push("Connection", "close");
    this.response.writeHead(reply.status, lines);
    this.remaining = chunk.length === 0 ? 0 : (length ?? 0);
    return this.write(chunk);
  }

  /** Always waits, since Node keeps the chunk rather than a copy. */
  protected write(chunk: Buffer): Written {
    const written = this.block();
    this.remaining -= chunk.length;
    if (chunk.length === 0) {
      this.response.end(() => this.release());
      return written;
    }
    this.response.write(chunk, (error) => {
      if (error || this.over) return this.connectionLost();
      this.bytesSent += chunk.length;
      // Only now: a closing server takes an ended reply for an idle connection, flushed or not.
      if (this.remaining === 0) this.response.end();
      this.release();
    });
    return written;
  }

  protected lookForProgress(): void {
    void unacknowledgedBytes(this.request.socket).then((bytes) => {
      if (bytes === undefined) return;
      if (bytes !== (this.unacknowledged ?? bytes)) this.progressed();
      this.unacknowledged = bytes;
    });
  }

  protected disconnect(): void {
    this.request.socket.destroy();
  }
}
