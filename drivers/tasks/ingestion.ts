import type { MessagePort } from "node:worker_threads";
import { returnBlock, takeBlock } from "../../src/base/blocks.js";
import { type Body, chunksOf } from "../../src/base/bytes.js";
import type { Digests } from "../../src/base/digests.js";
import { StoreError } from "../../src/base/errors.js";
import { unpackError } from "../../src/base/packed-errors.js";
import type { Ingested, IngestJob, IngestReply, IngestRequest } from "../../workers/ingest.js";
import { Lane } from "./lanes.js";

const BLOCKS_PER_UPLOAD = 4;

/** The front thread's end of an upload to an ingest worker. */
export class Ingestion {
  private lane: Lane | undefined;
  private block: Buffer<ArrayBuffer> | undefined;
  private filled = 0;
  private blocksAway = 0;
  private result: Ingested | undefined;
  private failure: StoreError | undefined;
  private onReply = (): void => {};

  constructor(
    private readonly control: MessagePort,
    private readonly job: IngestJob,
  ) {}

  /** Copies the chunk, and waits while the worker is behind. */
  async write(chunk: Buffer): Promise<void> {
    for (let offset = 0; offset < chunk.length; ) {
      // A full block waits for one more byte, so that the last can travel with the end.
      if (this.filled === this.block?.length) this.sendBlock(false);
      while (this.failure || this.blocksAway >= BLOCKS_PER_UPLOAD) await this.nextReply();
      this.block ??= takeBlock();
      const copied = chunk.copy(this.block, this.filled, offset);
      offset += copied;
      this.filled += copied;
    }
  }

  /** Resolves once the file, if there is one, is synced. */
  async end(): Promise<Digests> {
    return (await this.finish()).digests;
  }

  async consume(body: Body): Promise<Ingested & { size: number }> {
    let size = 0;
    for await (const chunk of chunksOf(body)) {
      size += chunk.length;
      await this.write(chunk);
    }
    const { digests, sums } = await this.finish();
    return { size, digests, sums };
  }

  /** Before `end` has resolved, this makes the worker remove the file. */
  close(): void {
    this.failure ??= new StoreError("InternalError", "The upload was given up.");
    this.lane?.close();
    this.lane = undefined;
    this.onReply();
  }

  private async finish(): Promise<Ingested> {
    this.sendBlock(true);
    while (!this.result) await this.nextReply();
    return this.result;
  }

  private sendBlock(isLast: boolean): void {
    if (this.failure) throw this.failure;
    const { buffer } = this.block ?? takeBlock();
    const job = this.lane ? undefined : this.job;
    this.lane ??= Lane.take(this.control, (reply) => this.receive(reply));
    this.lane.port.postMessage({ job, buffer, length: this.filled, isLast } satisfies IngestRequest, [buffer]);
    this.block = undefined;
    this.filled = 0;
    this.blocksAway++;
  }

  private receive(reply: IngestReply | undefined): void {
    if (!reply) this.failure ??= new StoreError("InternalError", "The worker for this upload ended.");
    else if ("error" in reply) this.failure = unpackError(reply.error);
    else {
      this.blocksAway--;
      returnBlock(reply.buffer);
      this.result = reply.result;
    }
    if (this.result) {
      this.lane?.giveBack();
      this.lane = undefined;
    }
    this.onReply();
  }

  private nextReply(): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve) => {
      this.onReply = resolve;
    });
  }
}
