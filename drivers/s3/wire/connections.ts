import net, { type OnReadOpts, type Socket } from "node:net";
import tls from "node:tls";
import { StoreError } from "../../../src/base/errors.js";
import { fromThrown, unavailable } from "./errors.js";

const MAX_CONNECTIONS = 4096;
/** Shorter than any backend's own idle time. */
const MAX_IDLE_MS = 3000;
const SWEEP_MS = 250;
const BULK_BYTES = 512 * 1024;
const MAX_SPARE_BUFFERS = 16;

/** What arrives here is copied at once, so one buffer serves every connection. */
const commonBuffer = Buffer.allocUnsafeSlow(64 * 1024);
const spareBuffers: Buffer[] = [];

export interface Origin {
  hostname: string;
  port: number;
  secure: boolean;
}

const nameOf = ({ hostname, port, secure }: Origin): string => `${hostname} ${port} ${secure}`;

/** A socket to the backend that is read by pulling. */
export class Connection {
  readonly origin: string;
  failure: StoreError | undefined;
  /** Since when we have waited for the backend, or since when it has been idle; 0 otherwise. */
  since = 0;
  readonly arrived: Buffer[] = [];
  private readonly socket: Socket;
  private bulkBuffer: Buffer | undefined;
  private paused = false;
  private wake: (() => void) | undefined;

  constructor(origin: Origin) {
    const { hostname: host, port, secure } = origin;
    this.origin = nameOf(origin);
    const onread: OnReadOpts = {
      buffer: () => this.bulkBuffer ?? commonBuffer,
      callback: (length, buffer) => {
        const chunk = (buffer as Buffer).subarray(0, length);
        this.arrived.push(buffer === commonBuffer ? Buffer.from(chunk) : chunk);
        // TLS hands over what it has decrypted even when paused, so it never gets a buffer of its own.
        this.paused = buffer !== commonBuffer || this.arrived.length > 1;
        this.notify();
        return !this.paused;
      },
    };
    const options = { host, port, onread };
    this.socket = secure
      ? tls.connect({ ...options, servername: net.isIP(host) ? undefined : host })
      : net.connect(options);
    this.socket.setNoDelay(true);
    this.socket.on("error", (error) => this.destroy(fromThrown(error)));
    this.socket.on("end", () => this.destroy(unavailable("it closed the connection")));
  }

  /** From now on chunks are lent from one large buffer, each until the next `next`. */
  expectBulk(): void {
    if (!(this.socket instanceof tls.TLSSocket))
      this.bulkBuffer ??= spareBuffers.pop() ?? Buffer.allocUnsafeSlow(BULK_BYTES);
  }

  get isBulk(): boolean {
    return this.bulkBuffer !== undefined;
  }

  send(head: string, body?: Buffer): void {
    if (body?.length) this.socket.cork();
    this.socket.write(head, "latin1");
    if (!body?.length) return;
    this.socket.write(body);
    this.socket.uncork();
  }

  /** Resolves once the socket has taken the chunk, or the connection has failed, or the backend has answered. */
  async write(chunk: Buffer, isAnswered: () => boolean): Promise<void> {
    if (this.failure || isAnswered()) return;
    let isTaken = false;
    this.socket.write(chunk, () => {
      isTaken = true;
      this.notify();
    });
    while (!isTaken && !this.failure && !isAnswered()) await this.wait();
  }

  /** Resolves once something has arrived, or the connection has failed, or the time is over. */
  async listen(patienceMs: number): Promise<void> {
    if (this.failure || this.arrived.length > 0) return;
    if (this.paused) this.socket.resume();
    this.paused = false;
    const timer = setTimeout(() => this.notify(), patienceMs);
    await this.wait();
    clearTimeout(timer);
  }

  async next(): Promise<Buffer> {
    for (;;) {
      const chunk = this.arrived.shift();
      if (chunk) return chunk;
      if (this.failure) throw this.failure;
      if (this.paused) this.socket.resume();
      this.paused = false;
      await this.wait();
    }
  }

  destroy(failure: StoreError): void {
    if (this.failure) return;
    this.failure = failure;
    this.socket.destroy();
    this.notify();
  }

  /** Only once the reader is done with its last chunk, and the socket is destroyed. */
  returnBuffer(): void {
    if (this.bulkBuffer && spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(this.bulkBuffer);
    this.bulkBuffer = undefined;
  }

  private wait(): Promise<void> {
    this.since = performance.now();
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }

  private notify(): void {
    const { wake } = this;
    if (!wake) return;
    this.wake = undefined;
    this.since = 0;
    wake();
  }
}

/** Keeps connections alive between requests. One timer ends those that are idle or stalled. */
export class ConnectionPool {
  private readonly busy = new Set<Connection>();
  private readonly idle = new Map<string, Connection[]>();
  private readonly sweeper = setInterval(() => this.sweep(performance.now()), SWEEP_MS).unref();

  constructor(private readonly timeoutMs: number) {}

  take(origin: Origin): Connection {
    if (this.busy.size >= MAX_CONNECTIONS) throw new StoreError("SlowDown");
    const idle = this.idle.get(nameOf(origin));
    let connection = idle?.pop();
    while (connection && (connection.failure || connection.arrived.length > 0)) {
      connection.destroy(UNWANTED);
      connection = idle?.pop();
    }
    connection ??= new Connection(origin);
    connection.since = 0;
    this.busy.add(connection);
    return connection;
  }

  release(connection: Connection, reusable: boolean): void {
    if (!this.busy.delete(connection)) return;
    if (!reusable || connection.failure || connection.isBulk) {
      connection.destroy(UNWANTED);
      connection.returnBuffer();
      return;
    }
    connection.since = performance.now();
    if (!this.idle.get(connection.origin)?.push(connection)) this.idle.set(connection.origin, [connection]);
  }

  close(): void {
    clearInterval(this.sweeper);
    for (const connection of [...this.busy, ...[...this.idle.values()].flat()]) connection.destroy(UNWANTED);
  }

  private sweep(now: number): void {
    for (const connection of this.busy) {
      if (connection.since > 0 && now - connection.since > this.timeoutMs)
        connection.destroy(unavailable("it stalled", "stalled"));
    }
    for (const [origin, idle] of this.idle) {
      while (idle[0] && now - idle[0].since > MAX_IDLE_MS) idle.shift()?.destroy(UNWANTED);
      if (idle.length === 0) this.idle.delete(origin);
    }
  }
}

const UNWANTED = unavailable("the gateway closed the connection", "lasting");
