import { type ByteSource, bufferIfSmall, closeBody, toSource } from "../../src/base/bytes.js";
import { digestsOf } from "../../src/base/digests.js";
import type { Log } from "../../src/base/log.js";
import type { Checksum } from "../../src/base/model.js";
import type { Payload } from "../../src/base/payload.js";
import { blobPath, MAX_INLINE_BYTES } from "../../workers/catalog/format.js";
import { Summer } from "../../workers/catalog/sums.js";
import type { Staged } from "../../workers/commit/blobs.js";
import type { Ingested } from "../../workers/ingest.js";
import { Ingestion } from "../tasks/ingestion.js";
import type { CommitClient } from "./commit-client.js";
import type { FsLink } from "./link.js";

const FILES_PER_RESERVATION = 32;
const ABANDON_RETRY_MS = 1000;
/** Files beyond this count stay until the thread ends. */
const MAX_ABANDON_RETRIES = 4096;

/** Sending a view to a worker would copy all the memory behind it. */
function tight(bytes: Buffer): Uint8Array {
  return bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}

/** Brings a payload's bytes to where a commit can take them. */
export class Staging {
  private readonly reserved: string[] = [];
  private readonly retries = new Set<NodeJS.Timeout>();
  private closed = false;
  private reserving: Promise<void> | undefined;

  constructor(
    private readonly link: FsLink,
    private readonly client: CommitClient,
    private readonly log: Log,
  ) {}

  /** The order of every write: reserve a name, write, sync file and folder, verify, commit. */
  async store<Result>(
    payload: Payload,
    commit: (staged: Staged, checksum: Checksum | undefined) => Promise<Result>,
  ): Promise<Result> {
    let file: string | undefined;
    try {
      const isLarge = (payload.size ?? 0) > MAX_INLINE_BYTES;
      const body = isLarge ? toSource(payload.body) : await bufferIfSmall(payload.body, MAX_INLINE_BYTES);
      if (Buffer.isBuffer(body)) {
        const digests = await digestsOf(body, ["MD5", ...payload.digests]);
        const sums = new Summer().update(body).finish();
        return await commit(
          { size: body.length, md5: digests.MD5 ?? "", sums, data: tight(body) },
          payload.verify(digests),
        );
      }
      file = await this.reserveFile();
      const { size, digests, sums } = await this.writeAndSync(file, body, payload);
      return await commit({ size, md5: digests.MD5 ?? "", sums, file }, payload.verify(digests));
    } catch (error) {
      if (file !== undefined) await this.abandon(file);
      throw error;
    } finally {
      closeBody(payload.body);
    }
  }

  close(): void {
    this.closed = true;
    for (const retry of this.retries) clearTimeout(retry);
  }

  private async writeAndSync(file: string, body: ByteSource, payload: Payload): Promise<Ingested & { size: number }> {
    const { control, disk } = this.link;
    const target = { path: blobPath(disk.root, file), reserveBytes: disk.reserveBytes, expectedSize: payload.size };
    const ingestion = new Ingestion(control, { digests: ["MD5", ...payload.digests], target });
    try {
      return await ingestion.consume(body);
    } finally {
      ingestion.close();
    }
  }

  private async reserveFile(): Promise<string> {
    for (;;) {
      const file = this.reserved.pop();
      if (file !== undefined) return file;
      this.reserving ??= this.client
        .commit("reserveFiles", { holder: this.link.holder, count: FILES_PER_RESERVATION })
        .then((files) => void this.reserved.push(...files))
        .finally(() => {
          this.reserving = undefined;
        });
      await this.reserving;
    }
  }

  private async abandon(file: string): Promise<void> {
    try {
      await this.client.commit("abandonFile", { file });
    } catch (error) {
      this.log.debug({ err: error, file }, "An unfinished file cannot be given up yet");
      if (this.closed || this.retries.size >= MAX_ABANDON_RETRIES) return;
      const retry = setTimeout(() => {
        this.retries.delete(retry);
        void this.abandon(file);
      }, ABANDON_RETRY_MS);
      this.retries.add(retry);
    }
  }
}
