import type { Body, ByteSource } from "../base/bytes.js";
import type { HeaderMap } from "../base/model.js";

export interface HttpRequest {
  /** Upper case. */
  readonly method: string;
  /** As sent, escapes and all, as a byte string. */
  readonly path: string;
  /** As sent, without the `?`, as a byte string. */
  readonly query: string;
  /** Inherits nothing. Repeated headers are joined with a comma. */
  readonly headers: HeaderMap;
  /** Whether the client uses TLS, to us or to a trusted proxy. */
  readonly secure: boolean;
  /** The host that the client asked a trusted proxy for. Read it through `requestOrigin`. */
  readonly forwardedHost?: string;
  /** The client's address: the socket's peer, or the one that a trusted proxy names. Empty once the socket is gone. */
  peerAddress(): string;
  /**
   * Reading fails with `IncompleteBody` when the client goes away and with `RequestTimeout` when it stalls.
   * The adapter closes it, and discards what was not read.
   */
  readonly body: ByteSource;
  /** There if the engine cuts non-ASCII bytes off the ends of header values. Call it when that may explain a failure. */
  readonly suspectCutHeader?: () => void;
}

export interface HttpResponse {
  status: number;
  /** Values are byte strings. The adapter adds `date` and the framing headers. */
  headers: HeaderMap;
  /** A string is sent as UTF-8. The adapter closes a source, also when it sends none of it. */
  body?: Body | string;
  /** Required with a source. On a reply to HEAD with no body it is the length to announce. */
  length?: number;
  /** Called once, when the reply has been sent or the client has gone, with the count of body bytes sent. */
  onFinish?: (bytesSent: number) => void;
  /** The name under which metrics count the request. */
  operation?: string;
}

export type Handler = (request: HttpRequest) => Promise<HttpResponse>;

export type Engine = "uws" | "node";

/** A certificate chain and its key, as PEM. uWebSockets.js takes them only as files. */
export interface TlsIdentity {
  cert: string;
  key: string;
  certFile: string;
  keyFile: string;
}

export interface Outcome {
  operation: string | undefined;
  /** Undefined if the client went away before a reply began. */
  status: number | undefined;
  seconds: number;
  /** Undefined if the request had no body. */
  received: number | undefined;
  sent: number;
}

/** Told of the start and the end of every request. */
export interface Meter {
  begin(hasBody: boolean): void;
  end(outcome: Outcome): void;
}

export interface ListenOptions {
  host: string;
  port: number;
  handler: Handler;
  meter?: Meter;
  /** With it the listener speaks HTTPS only. */
  tls?: TlsIdentity;
  /** Lets other threads listen on the same port. */
  sharePort: boolean;
  /** For `node:http`: the descriptor of a socket on that port which all threads accept from. */
  descriptor?: number;
  /** For `node:http`: how long an idle connection stays. */
  idleTimeoutMs?: number;
  /** How long a client may leave an upload or a download without progress. */
  stallTimeoutMs: number;
  /** Told of failures that no reply can carry, such as a body that broke after its headers were sent. */
  onError(error: unknown): void;
  onCutHeaderSuspected?: () => void;
}

export interface Listener {
  readonly port: number;
  /** New connections get this certificate, and open ones go on. If it throws, the old one stays. */
  useCertificate(tls: TlsIdentity): void;
  /** Keeps serving, but ends each connection with its next reply. */
  endKeepAlive(): void;
  /** Stops accepting, lets running requests finish for up to `graceMs`, then closes every connection. */
  close(graceMs: number): Promise<void>;
}
