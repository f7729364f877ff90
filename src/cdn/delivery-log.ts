import { randomBytes } from "node:crypto";
import { httpDate, isoDate } from "../base/dates.js";
import { uncheckedPayload } from "../base/payload.js";
import type { HttpRequest } from "../http/types.js";
import type { Store } from "../store/store.js";
import type { ContainerName } from "./publications.js";

const LOG_CONTAINER = ".CDN_ACCESS_LOGS";
const EARLY_FLUSH_BYTES = 1024 * 1024;
const MAX_BUFFERED_BYTES = 8 * 1024 * 1024;
const MAX_FIELD_LENGTH = 4096;

interface Batch extends ContainerName {
  lines: string[];
}

/** All that a client chose is escaped, so that it can end neither its field nor the line. */
function quoted(text = "-"): string {
  const escaped = text
    .slice(0, MAX_FIELD_LENGTH)
    .replace(/[^ -~]|["\\]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `"${escaped}"`;
}

function logTime(time: number): string {
  const [, day, month, year, clock] = httpDate(time).split(" ");
  return `[${day}/${month}/${year}:${clock} +0000]`;
}

/** One thread's deliveries in the combined log format, on their way into each account's log container. */
export class DeliveryLog {
  readonly #batches = new Map<string, Batch>();
  readonly #timer: NodeJS.Timeout;
  #bytes = 0;
  #dropped = 0;
  #flushing: Promise<void> | undefined;
  /** After a failure only the timer tries again. */
  #failing = false;

  constructor(
    private readonly store: Store,
    private readonly settings: { logFlushSeconds: number; maxContainers: number },
  ) {
    this.#timer = setInterval(() => void this.#flush(), settings.logFlushSeconds * 1000).unref();
  }

  /** Returns what records the request once its reply has ended. */
  begin(name: ContainerName, http: HttpRequest): (status: number, bytesSent: number) => void {
    const { method, path, headers } = http;
    const start = `${http.peerAddress() || "-"} - - ${logTime(Date.now())} ${quoted(`${method} ${path} HTTP/1.1`)}`;
    const end = `${quoted(headers.referer)} ${quoted(headers["user-agent"])}`;
    return (status, bytesSent) => this.#add(name, `${start} ${status} ${bytesSent} ${end}\n`);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#flushing;
    await this.#flush();
  }

  #add({ account, container }: ContainerName, line: string): void {
    if (this.#bytes + line.length > MAX_BUFFERED_BYTES) {
      this.#dropped++;
      return;
    }
    const name = `${account}/${container}`;
    const batch = this.#batches.get(name) ?? { account, container, lines: [] };
    this.#batches.set(name, batch);
    batch.lines.push(line);
    this.#bytes += line.length;
    if (this.#bytes >= EARLY_FLUSH_BYTES && !this.#failing) void this.#flush();
  }

  #flush(): Promise<void> {
    this.#flushing ??= this.#writeBatches().finally(() => {
      this.#flushing = undefined;
    });
    return this.#flushing;
  }

  /** Lines leave the buffer only once they are stored. More may arrive meanwhile. */
  async #writeBatches(): Promise<void> {
    const { log } = this.store;
    let failure: unknown;
    for (const [name, batch] of [...this.#batches]) {
      const count = batch.lines.length;
      const body = Buffer.from(batch.lines.join(""));
      try {
        await this.#write(batch, body);
        batch.lines.splice(0, count);
        this.#bytes -= body.length;
        if (batch.lines.length === 0) this.#batches.delete(name);
      } catch (error) {
        failure = error;
      }
    }
    this.#failing = failure !== undefined;
    if (this.#failing) log.warn({ err: failure }, "A CDN delivery log could not be stored");
    if (this.#dropped > 0) log.warn({ lines: this.#dropped }, "The CDN delivery log was full, and lines were dropped");
    this.#dropped = 0;
  }

  async #write({ account, container }: ContainerName, body: Buffer): Promise<void> {
    const { driver } = this.store;
    const limit = this.settings.maxContainers;
    const { bucket } = await driver.createBucket({
      account,
      name: LOG_CONTAINER,
      settings: {},
      exclusive: false,
      limit,
    });
    const [day = "", clock = ""] = isoDate(Date.now()).split(/[T.]/);
    const key = `${container}/${day.replaceAll("-", "/")}/${clock.replaceAll(":", "")}-${randomBytes(8).toString("hex")}.log`;
    const attributes = { headers: { "content-type": "text/plain" }, metadata: {} };
    await driver.putObject({ bucket, key }, uncheckedPayload(body), { attributes });
  }
}
