import { closeSync, fdatasync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { StoreError } from "../src/base/errors.js";
import { Summer } from "./catalog/sums.js";
import { freeBytes, removeFile, syncFolderShared } from "./disk.js";

export interface IngestTarget {
  path: string;
  /** Free space that the upload must leave. */
  reserveBytes: number;
  expectedSize: number | undefined;
}

/** Syncing as we go keeps the last sync, and the kernel's heap of dirty pages, small. */
const SYNC_EVERY_BYTES = 32 * 1024 * 1024;

const syncData = promisify(fdatasync);

/** Writes a body's file. Only the syncs go to Node's thread pool: the trip there costs more than the other calls. */
export class BlobWriter {
  readonly summer = new Summer();
  private descriptor: number | undefined;
  private unsynced = 0;
  private syncing: Promise<void> | undefined;

  constructor(private readonly target: IngestTarget) {
    this.requireSpace(target.expectedSize ?? 0);
    this.descriptor = openSync(target.path, "wx", 0o600);
  }

  async write(bytes: Buffer): Promise<void> {
    const descriptor = this.descriptor as number;
    this.summer.update(bytes);
    for (let written = 0; written < bytes.length; ) written += writeSync(descriptor, bytes, written);
    this.unsynced += bytes.length;
    if (this.unsynced < SYNC_EVERY_BYTES) return;
    this.unsynced = 0;
    this.requireSpace(0);
    await this.syncing;
    this.syncing = syncData(descriptor);
    // The failure surfaces at the next await; until then it must not count as unhandled.
    this.syncing.catch(() => undefined);
  }

  async finish(): Promise<void> {
    await this.syncing;
    this.syncing = syncData(this.descriptor as number);
    await Promise.all([this.syncing, syncFolderShared(dirname(this.target.path))]);
    this.close();
  }

  /** What cannot be removed here is still reserved in the catalog, and is collected from there. */
  async discard(): Promise<void> {
    // A sync that has yet to start would meet whichever file got the descriptor next.
    await this.syncing?.catch(() => undefined);
    await Promise.allSettled([(async () => this.close())(), removeFile(this.target.path)]);
  }

  private close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  private requireSpace(bytes: number): void {
    const { path, reserveBytes } = this.target;
    if (freeBytes(dirname(path)) < reserveBytes + bytes) throw new StoreError("InsufficientStorage");
  }
}
