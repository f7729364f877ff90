import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { listen } from "../../dist/src/http/listen.js";
import type { Engine, Handler, ListenOptions } from "../../dist/src/http/types.js";

export { ENGINES } from "../support/engines.js";
export const MIB = 1024 * 1024;

/** Speaks HTTP by hand, in byte strings, so that tests see and send exactly what is on the wire. */
export class Wire {
  readonly closed: Promise<void>;
  private received = "";
  private ended = false;
  private wake = () => {};

  constructor(readonly socket: Socket) {
    socket.on("error", () => {});
    socket.on("data", (chunk) => {
      this.received += chunk.toString("latin1");
      this.wake();
    });
    this.closed = new Promise((resolve) =>
      socket.on("close", () => {
        this.ended = true;
        this.wake();
        resolve();
      }),
    );
  }

  send(bytes: string | Buffer) {
    this.socket.write(bytes, "latin1");
    return this;
  }

  request(line: string, ...headers: string[]) {
    return this.send([`${line} HTTP/1.1`, "Host: test", ...headers, "", ""].join("\r\n"));
  }

  async head() {
    await this.until(() => this.received.includes("\r\n\r\n"));
    const text = await this.take(this.received.indexOf("\r\n\r\n") + 4);
    const [first, ...lines] = text.slice(0, -4).split("\r\n");
    const headers: Record<string, string> = {};
    for (const line of lines) {
      const name = line.slice(0, line.indexOf(":")).toLowerCase();
      if (name in headers) throw new Error(`${name} was sent twice`);
      headers[name] = line.slice(name.length + 2);
    }
    return { status: Number(/^HTTP\/1\.1 (\d+)/.exec(first!)?.[1]), headers, text };
  }

  /** The next final reply. */
  async reply() {
    let head = await this.head();
    while (head.status === 100) head = await this.head();
    return { ...head, body: await this.take(Number(head.headers["content-length"] ?? 0)) };
  }

  async take(length: number) {
    await this.until(() => this.received.length >= length);
    const taken = this.received.slice(0, length);
    this.received = this.received.slice(length);
    return taken;
  }

  private async until(ready: () => boolean) {
    while (!ready()) {
      if (this.ended) throw new Error("connection closed");
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }
}

export async function serve(engine: Engine, handler: Handler, overrides: Partial<ListenOptions> = {}) {
  const errors: unknown[] = [];
  const listener = await listen(engine, {
    host: "127.0.0.1",
    port: 0,
    sharePort: false,
    stallTimeoutMs: 60_000,
    onError: (error) => errors.push(error),
    handler,
    ...overrides,
  });
  return {
    ...listener,
    errors,
    async connect() {
      const socket = connect({ host: "127.0.0.1", port: listener.port, noDelay: true });
      await once(socket, "connect");
      return new Wire(socket);
    },
  };
}

/** Like a file reader, it refills one buffer: chunk n holds the byte n. */
export function countingSource(chunks: number, size = 256 * 1024) {
  const buffer = Buffer.alloc(size);
  return {
    length: chunks * size,
    reads: 0,
    closed: false,
    async read() {
      return this.reads < chunks ? buffer.fill(this.reads++ % 256) : undefined;
    },
    close() {
      this.closed = true;
    },
    holdsAllOf: (body: string) =>
      body === Array.from({ length: chunks }, (_, n) => String.fromCharCode(n % 256).repeat(size)).join(""),
  };
}

export function gate<T = void>() {
  let open!: (value: T) => void;
  const opened = new Promise<T>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
