import { once } from "node:events";
import type { MessagePort } from "node:worker_threads";
import { Digester, type DigestName, type Digests } from "../src/base/digests.js";
import { type PackedError, packError } from "../src/base/packed-errors.js";
import { BlobWriter, type IngestTarget } from "./blob-writer.js";

export interface IngestJob {
  digests: readonly DigestName[];
  /** Without one the bytes are only hashed. */
  target?: IngestTarget;
}

export interface Ingested {
  digests: Digests;
  /** Of the blocks of the file, if there is one. */
  sums: number[];
}

/** A block is transferred to the worker and back again, which is also the back-pressure. */
export interface IngestRequest {
  /** With an upload's first block. */
  job: IngestJob | undefined;
  buffer: ArrayBuffer;
  length: number;
  isLast: boolean;
}

export type IngestReply = { buffer: ArrayBuffer; result: Ingested | undefined } | { error: PackedError };

/** The uploads of one port, one after another. A failure ends the port, and the port's end discards the upload. */
class Lane {
  private digester: Digester | undefined;
  private writer: BlobWriter | undefined;
  private work = Promise.resolve();
  private ended = false;

  constructor(private readonly port: MessagePort) {}

  receive(request: IngestRequest): void {
    this.work = this.work.then(() => this.take(request)).catch((error: unknown) => this.fail(error));
  }

  async end(): Promise<void> {
    this.ended = true;
    await this.work;
    await this.writer?.discard();
  }

  private async take({ job, buffer, length, isLast }: IngestRequest): Promise<void> {
    if (this.ended) return;
    if (job) {
      this.digester = await Digester.create(job.digests);
      this.writer = job.target && new BlobWriter(job.target);
    }
    const { writer } = this;
    const digester = this.digester as Digester;
    const bytes = Buffer.from(buffer, 0, length);
    digester.update(bytes);
    await writer?.write(bytes);
    if (isLast) await writer?.finish();
    if (this.ended) return;
    // From this reply on, the file is the sender's.
    if (isLast) this.writer = undefined;
    const result = isLast ? { digests: digester.finish(), sums: writer?.summer.finish() ?? [] } : undefined;
    this.port.postMessage({ buffer, result } satisfies IngestReply, [buffer]);
  }

  private async fail(error: unknown): Promise<void> {
    this.ended = true;
    await this.writer?.discard();
    this.writer = undefined;
    this.port.postMessage({ error: packError(error) } satisfies IngestReply);
    this.port.close();
  }
}

/** Hashes uploads, and writes and syncs their files, until the sender lets go of the port. */
export default async function ingest({ port }: { port: MessagePort }): Promise<void> {
  const lane = new Lane(port);
  port.on("message", (request: IngestRequest) => lane.receive(request));
  await once(port, "close");
  await lane.end();
}
