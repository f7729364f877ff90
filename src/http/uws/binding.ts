import { MAX_HEAD_BYTES } from "../limits.js";

// The part of uWebSockets.js that is used, typed here because either of two packages may supply it.

/** Valid only until the route's callback returns. */
export interface UwsRequest {
  getCaseSensitiveMethod(): string;
  getUrl(): string;
  getQuery(): string | undefined;
  getHeader(name: string): string;
  forEach(visit: (name: string, value: string) => void): void;
}

/** Every method throws once the reply is complete or the connection is gone. */
export interface UwsResponse {
  cork(write: () => void): void;
  writeStatus(status: string | Buffer): void;
  tryEnd(chunk: Buffer, totalLength: number): [written: boolean, complete: boolean];
  end(body: Buffer, closeConnection: boolean): void;
  /** Given any argument, even undefined, it writes a `Content-Length` of its own. */
  endWithoutBody(): void;
  getWriteOffset(): number;
  /** The socket's own peer. A PROXY preamble, which anyone may send, does not change it. */
  getRemoteAddressAsText(): ArrayBuffer;
  onAborted(callback: () => void): void;
  onData(callback: (chunk: ArrayBuffer, isLast: boolean) => void): void;
  onWritable(callback: () => boolean): void;
  pause(): void;
  resume(): void;
  close(): void;
}

export interface UwsApp {
  any(pattern: string, route: (response: UwsResponse, request: UwsRequest) => void): void;
  listen(host: string, port: number, flags: number, callback: (socket: object | false) => void): void;
  /** An app with children hands each connection that it accepts to one of them. */
  addChildAppDescriptor(descriptor: unknown): void;
  removeChildAppDescriptor(descriptor: unknown): void;
  getDescriptor(): unknown;
  close(): void;
}

interface UwsModule {
  App(): UwsApp;
  SSLApp(files: { cert_file_name: string; key_file_name: string }): UwsApp;
  LIBUS_LISTEN_EXCLUSIVE_PORT: number;
  us_socket_local_port(socket: object): number;
  us_listen_socket_close(socket: object): void;
}

export interface UwsBinding {
  uws: UwsModule;
  /** Known only of the pinned build: it decodes the request line as UTF-8. */
  decodesUtf8: boolean;
}

const UPSTREAM = "uWebSockets.js";
const PINNED = "uws-pack";

/** The loaders explain at length, and put the system's own message last. */
function lastLine(error: unknown): string {
  const lines = String(error).split("\nRequire stack:")[0]?.trim().split("\n");
  return lines?.at(-1) ?? "";
}

function reasonOf(error: unknown): string {
  if ((error as NodeJS.ErrnoException).code === "ERR_MODULE_NOT_FOUND") return "not installed";
  const said = lastLine(error);
  return said.includes("Cannot find module") ? "has no binary for it" : said;
}

export async function loadUws(): Promise<UwsBinding> {
  process.env.UWS_HTTP_MAX_HEADERS_SIZE = String(MAX_HEAD_BYTES);
  const failures: string[] = [];
  for (const name of [UPSTREAM, PINNED]) {
    try {
      const loaded: UwsModule & { default?: UwsModule } = await import(name);
      return { uws: loaded.default ?? loaded, decodesUtf8: name === PINNED };
    } catch (error) {
      failures.push(`${name}: ${reasonOf(error)}`);
    }
  }
  throw new Error(
    `uWebSockets.js does not load on Node ${process.versions.node}, ${process.platform} ${process.arch} ` +
      `(${failures.join("; ")}). To get it, use Node 20 or 22 with glibc, or see "The HTTP engine" in docs/production.md.`,
  );
}
