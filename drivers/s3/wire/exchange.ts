import { type Body, type ByteSource, NO_BYTES } from "../../../src/base/bytes.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { deleteMarkerError } from "../../../src/base/versions.js";
import type { Connection, ConnectionPool } from "./connections.js";
import { answerOf, refusal, unavailable } from "./errors.js";
import type { SignedRequest } from "./requests.js";

const MAX_HEAD_BYTES = 64 * 1024;
const MAX_ERROR_BYTES = 64 * 1024;
/** From here on, reading into a buffer of its own is worth the connection that it uses up. */
const MIN_BULK_BYTES = 1024 * 1024;
/** Some proxies never pass `100 Continue` on. */
const CONTINUE_WAIT_MS = 1000;
const END_OF_HEAD = Buffer.from("\r\n\r\n");

export interface Reply {
  status: number;
  headers: HeaderMap;
  body: Body;
}

function renderHead({ method, target, headers }: SignedRequest): string {
  let text = `${method} ${target} HTTP/1.1\r\n`;
  for (const name in headers) {
    const line = `${name}: ${headers[name]}`;
    if (/[\r\n\0]/.test(line)) throw new Error(`The header ${JSON.stringify(name)} cannot be sent.`);
    text += `${line}\r\n`;
  }
  return `${text}\r\n`;
}

function parseHead(text: string): Omit<Reply, "body"> {
  const [first = "", ...lines] = text.split("\r\n");
  if (!/^HTTP\/1\.[01] \d{3}/.test(first)) throw unavailable("it does not speak HTTP", "lasting");
  const headers: HeaderMap = {};
  for (const line of lines) {
    const colon = line.indexOf(":");
    headers[line.slice(0, colon).toLowerCase()] = line.slice(colon + 1).replace(/^[ \t]+|[ \t]+$/g, "");
  }
  return { status: Number(first.slice(9, 12)), headers };
}

/**
 * One request for an object, in as little HTTP/1.1 as that takes. `node:http` cost about as much CPU as the rest of
 * the gateway, and copies every chunk. Only the time spent waiting for the backend counts toward the timeout.
 */
export class BackendExchange {
  private readonly connection: Connection;
  private unsentHead: string;
  private released = false;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly request: SignedRequest,
  ) {
    this.unsentHead = renderHead(request);
    this.connection = pool.take(request.origin);
  }

  /** Sends the head of a request that expects `100 Continue`. Rejects if the backend answers instead. */
  async begin(): Promise<void> {
    this.connection.send(this.unsentHead);
    this.unsentHead = "";
    await this.connection.listen(CONTINUE_WAIT_MS);
    await this.failIfAnswered();
  }

  /** After `begin`. Resolves once the socket has taken the chunk. Rejects if the backend has already answered. */
  async write(chunk: Buffer): Promise<void> {
    await this.connection.write(chunk, () => this.isAnswered());
    await this.failIfAnswered();
  }

  /** Rejects with the backend's error for any status but 2xx. */
  finish(last?: Buffer): Promise<Reply> {
    this.connection.send(this.unsentHead, last);
    return this.reply(true);
  }

  abort(): void {
    this.release(false);
  }

  /** Takes `100 Continue` out of the way. */
  private isAnswered(): boolean {
    const { arrived } = this.connection;
    if (arrived.length === 0) return false;
    const bytes = Buffer.concat(arrived.splice(0));
    const interim = /^(?:HTTP\/1\.[01] 100.*?\r\n\r\n)*/s.exec(bytes.toString("latin1"))?.[0].length ?? 0;
    if (interim < bytes.length) arrived.push(bytes.subarray(interim));
    return arrived.length > 0;
  }

  private async failIfAnswered(): Promise<void> {
    if (!this.connection.failure && !this.isAnswered()) return;
    await this.reply(false);
    throw unavailable("it answered before it had the body");
  }

  private release(reusable: boolean): void {
    if (!this.released) this.pool.release(this.connection, reusable);
    this.released = true;
  }

  private async reply(sentAll: boolean): Promise<Reply> {
    try {
      const { status, headers } = await this.readHead();
      const { method } = this.request;
      const length = method === "HEAD" || status === 204 || status === 304 ? 0 : Number(headers["content-length"]);
      const reusable = sentAll && headers.connection?.toLowerCase() !== "close";
      if (status >= 300) {
        const text = await this.readError(length, reusable);
        const answer = answerOf(status, headers, (name) => new RegExp(`<${name}>([^<]*)</`).exec(text)?.[1]);
        if (headers["x-amz-delete-marker"] === "true" && (status === 404 || status === 405)) {
          const named = new URLSearchParams(this.request.target.split("?")[1]).get("versionId");
          throw deleteMarkerError(headers["x-amz-version-id"] ?? named ?? "", named !== null);
        }
        // Ceph 16 has no name for losing a race under If-Match.
        const lostRace = answer.code === "UnknownError" && this.request.headers["if-match"] !== undefined;
        throw refusal(lostRace ? { ...answer, code: "ConditionalRequestConflict" } : answer);
      }
      if (length >= 0) return { status, headers, body: this.bodyOf(length, reusable) };
      if (method === "GET") throw unavailable("it did not give an object's length", "lasting");
      this.abort();
      return { status, headers, body: NO_BYTES };
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  private async readHead(): Promise<Omit<Reply, "body">> {
    const { connection } = this;
    let bytes = await connection.next();
    while (!bytes.includes(END_OF_HEAD)) {
      if (bytes.length > MAX_HEAD_BYTES) throw unavailable("its headers are too large", "lasting");
      bytes = Buffer.concat([bytes, await connection.next()]);
    }
    const end = bytes.indexOf(END_OF_HEAD);
    if (end + END_OF_HEAD.length < bytes.length) connection.arrived.unshift(bytes.subarray(end + END_OF_HEAD.length));
    const head = parseHead(bytes.toString("latin1", 0, end));
    return head.status < 200 ? this.readHead() : head;
  }

  /** An error may come in chunks. Their sizes are only cut out of its text, and the connection is then given up. */
  private async readError(length: number, reusable: boolean): Promise<string> {
    let text = "";
    try {
      while (
        text.length < (length >= 0 ? Math.min(length, MAX_ERROR_BYTES) : MAX_ERROR_BYTES) &&
        !(Number.isNaN(length) && /(^|\r\n)0\r\n\r\n$/.test(text))
      ) {
        text += (await this.connection.next()).toString("latin1");
      }
    } catch {
      // The status still says what went wrong.
    }
    this.release(reusable && text.length === length);
    return text.replace(/\r\n[0-9a-f]+\r\n/gi, "");
  }

  private bodyOf(length: number, reusable: boolean): Body {
    const { connection } = this;
    if ((connection.arrived[0]?.length ?? 0) === length) {
      const whole = connection.arrived.shift() ?? NO_BYTES;
      this.release(reusable);
      return whole;
    }
    if (length >= MIN_BULK_BYTES) connection.expectBulk();
    let remaining = length;
    const source: ByteSource = {
      read: async () => {
        if (remaining === 0) return undefined;
        if (this.released) throw unavailable("its reply was closed", "lasting");
        const chunk = await connection.next();
        remaining -= chunk.length;
        if (remaining < 0) throw unavailable("it sent more than it announced", "lasting");
        return chunk;
      },
      close: () => this.release(reusable && remaining === 0),
    };
    return source;
  }
}
