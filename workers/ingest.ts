import { on } from "node:events";
import { writeSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { dirname } from "node:path";
import type { MessagePort } from "node:worker_threads";
import { Digester, type DigestName, type Digests } from "../src/base/digests.js";
import { StoreError } from "../src/base/errors.js";
import { type PackedError, packError } from "../src/base/packed-errors.js";
import { Summer } from "./catalog/sums.js";
import { freeBytes, removeFile, syncFolder } from "./disk.js";

export interface IngestTarget {
  path: string;
  /** Free space that the upload must leave. */
  reserveBytes: number;
  expectedSize: number | undefined;
}

export interface IngestJob {
  digests: readonly DigestName[];
  /** Without one the bytes are only hashed. */
  target?: IngestTarget;
}

/** A block is transferred to the worker and back again, which is also the back-pressure. */
export interface Block {
  buffer: ArrayBuffer;
  length: number;
}

export interface Ingested {
  digests: Digests;
  /** Of the blocks of the file, if there is one. */
  sums: number[];
}

export type IngestRequest = Block | "end";
export type IngestReply = Block | Ingested | { error: PackedError };

/** Syncing as we go keeps the last sync, and the kernel's heap of dirty pages, small. */
const SYNC_EVERY_BYTES = 32 * 1024 * 1024;

class BlobWriter {
  readonly summer = new Summer();
  private unsynced = 0;
  private syncing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly file: FileHandle,
    private readonly target: IngestTarget,
  ) {}

  static async create(target: IngestTarget): Promise<BlobWriter> {
    requireSpace(target, target.expectedSize ?? 0);
    return new BlobWriter(await open(target.path, "wx", 0o600), target);
  }

  async write(bytes: Buffer): Promise<void> {
    this.summer.update(bytes);
    for (let written = 0; written < bytes.length; ) written += writeSync(this.file.fd, bytes, written);
    this.unsynced += bytes.length;
    if (this.unsynced < SYNC_EVERY_BYTES) return;
    this.unsynced = 0;
    requireSpace(this.target, 0);
    await this.syncing;
    this.syncing = this.file.datasync();
    // The failure surfaces at the next await; until then it must not count as unhandled.
    this.syncing.catch(() => undefined);
  }

  async finish(): Promise<void> {
    await this.syncing;
    await Promise.all([this.file.datasync(), syncFolder(dirname(this.target.path))]);
    await this.file.close();
  }

  async discard(): Promise<void> {
    // What cannot be removed here is still reserved in the catalog, and is collected from there.
    await Promise.allSettled([this.file.close(), removeFile(this.target.path)]);
  }
}

function requireSpace(target: IngestTarget, bytes: number): void {
  if (freeBytes(dirname(target.path)) < target.reserveBytes + bytes) throw new StoreError("InsufficientStorage");
}

/** One upload, for its whole life: hashes it, and writes and syncs its file. */
export default async function ingest({ port, job }: { port: MessagePort; job: IngestJob }): Promise<void> {
  const senderGone = new AbortController();
  port.once("close", () => senderGone.abort());
  const requests = on(port, "message", { signal: senderGone.signal }) as AsyncIterable<[IngestRequest]>;
  const reply = (message: IngestReply, transfer?: ArrayBuffer[]): void => port.postMessage(message, transfer);
  let writer: BlobWriter | undefined;
  try {
    const digester = await Digester.create(job.digests);
    writer = job.target && (await BlobWriter.create(job.target));
    for await (const [request] of requests) {
      if (request === "end") break;
      const bytes = Buffer.from(request.buffer, 0, request.length);
      digester.update(bytes);
      await writer?.write(bytes);
      reply(request, [request.buffer]);
    }
    await writer?.finish();
    senderGone.signal.throwIfAborted();
    reply({ digests: digester.finish(), sums: writer?.summer.finish() ?? [] });
  } catch (error) {
    await writer?.discard();
    reply({ error: packError(error) });
  } finally {
    port.close();
  }
}
