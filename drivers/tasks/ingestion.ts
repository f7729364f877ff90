import type { MessagePort } from "node:worker_threads";
import { type Body, chunksOf } from "../../src/base/bytes.js";
import type { Digests } from "../../src/base/digests.js";
import { StoreError } from "../../src/base/errors.js";
import { unpackError } from "../../src/base/packed-errors.js";
import type { Ingested, IngestJob, IngestReply, IngestRequest } from "../../workers/ingest.js";
import { startTask } from "./channel.js";

const BLOCK_BYTES = 512 * 1024;
const BLOCKS_PER_UPLOAD = 4;
const MAX_SPARE_BLOCKS = 16;

const spareBlocks: ArrayBuffer[] = [];

/** The front thread's end of an ingest task. */
export class Ingestion {
  private readonly port: MessagePort;
  private block: Buffer<ArrayBuffer> | undefined;
  private filled = 0;
  private blocksAway = 0;
  private digests: Digests | undefined;
  private sums: number[] = [];
  private failure: StoreError | undefined;
  private onReply = (): void => {};

  constructor(control: MessagePort, job: IngestJob) {
    this.port = startTask(control, "ingest", job);
    this.port.on("message", (reply: IngestReply) => {
      if ("error" in reply) this.failure = unpackError(reply.error);
      else if ("digests" in reply) [this.digests, this.sums] = [reply.digests, reply.sums];
      else {
        this.blocksAway--;
        if (spareBlocks.length < MAX_SPARE_BLOCKS) spareBlocks.push(reply.buffer);
      }
      this.onReply();
    });
    this.port.on("close", () => {
      this.failure ??= new StoreError("InternalError", "The worker for this upload ended.");
      this.onReply();
    });
  }

  /** Copies the chunk, and waits while the worker is behind. */
  async write(chunk: Buffer): Promise<void> {
    for (let offset = 0; offset < chunk.length; ) {
      while (this.failure || this.blocksAway >= BLOCKS_PER_UPLOAD) await this.nextReply();
      this.block ??= Buffer.from(spareBlocks.pop() ?? new ArrayBuffer(BLOCK_BYTES));
      const copied = chunk.copy(this.block, this.filled, offset);
      offset += copied;
      this.filled += copied;
      if (this.filled === BLOCK_BYTES) this.sendBlock();
    }
  }

  /** Resolves once the file, if there is one, is synced. */
  async end(): Promise<Digests> {
    this.sendBlock();
    this.port.postMessage("end" satisfies IngestRequest);
    while (!this.digests) await this.nextReply();
    return this.digests;
  }

  async consume(body: Body): Promise<Ingested & { size: number }> {
    let size = 0;
    for await (const chunk of chunksOf(body)) {
      size += chunk.length;
      await this.write(chunk);
    }
    return { size, digests: await this.end(), sums: this.sums };
  }

  /** Before `end` has resolved, this makes the worker remove the file. */
  close(): void {
    this.port.close();
  }

  private sendBlock(): void {
    if (!this.block) return;
    const { buffer } = this.block;
    this.port.postMessage({ buffer, length: this.filled } satisfies IngestRequest, [buffer]);
    this.block = undefined;
    this.filled = 0;
    this.blocksAway++;
  }

  private nextReply(): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve) => {
      this.onReply = resolve;
    });
  }
}
