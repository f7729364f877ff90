import { open } from "node:fs/promises";
import { Digester, type DigestName, type Digests, hexToBase64 } from "../../../src/base/digests.js";
import { hasCode, messageOf } from "../../../src/base/errors.js";
import type { Checksum, Part } from "../../../src/base/model.js";
import { checksumOf, etagOf } from "../../../src/base/multipart-digests.js";
import { blobPath, isBlobName } from "../../../workers/catalog/format.js";
import { toChecksum, type VersionDetail } from "../../../workers/catalog/rows.js";
import { packSums, Summer } from "../../../workers/catalog/sums.js";
import type { Body, Content, Piece } from "./contents.js";

const BUFFER_BYTES = 1024 * 1024;
const MAX_REMEMBERED_BLOBS = 50_000;

type Measured = Pick<Part, "size" | "etag" | "checksum">;

function requireSame(what: string, found: unknown, recorded: unknown): void {
  if (found !== recorded) throw new Error(`${what} is ${found}, and should be ${recorded}`);
}

function checksumFrom(digests: Digests, plan: Checksum | undefined): Checksum | undefined {
  return plan && { ...plan, value: hexToBase64(digests[plan.algorithm]) };
}

/** Reads stored bytes, one content at a time, and compares them with all that is recorded about them. */
export class Verifier {
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  /** Copies share a blob, which then need not be read again. */
  private readonly sound = new Map<string, Measured>();

  constructor(
    private readonly root: string,
    private readonly onRead: (bytes: number) => void,
  ) {}

  faultOf(content: Content): Promise<string | undefined> {
    return this.verify(content).then(() => content.layoutFault, messageOf);
  }

  /** Whether one body, or one part of a multipart object, matches its own row. */
  isSound(body: Body): Promise<boolean> {
    return this.measure(body, undefined).then(
      () => true,
      () => false,
    );
  }

  /** After a change to the store. */
  forget(): void {
    this.sound.clear();
  }

  private async verify({ size, etag, detail, blob, extents }: Content): Promise<void> {
    if (!blob) throw new Error("its blob does not exist");
    const checksum = (JSON.parse(detail) as VersionDetail).checksum ?? undefined;
    const memo = `${blob.id} ${checksum?.algorithm} ${checksum?.type}`;
    const found =
      this.sound.get(memo) ??
      (await (blob.md5 === null ? this.measureJoined(extents, checksum) : this.measure(blob, checksum)));
    if (blob.refs > 1) {
      if (this.sound.size >= MAX_REMEMBERED_BLOBS) this.sound.clear();
      this.sound.set(memo, found);
    }
    requireSame("its size", found.size, size);
    requireSame("its blob's size", found.size, blob.size);
    requireSame("its ETag", found.etag, etag);
    requireSame(`its ${checksum?.algorithm}`, found.checksum?.value, checksum?.value);
  }

  private async measureJoined(extents: Piece[], plan: Checksum | undefined): Promise<Measured> {
    const parts: (Measured & { number: number })[] = [];
    for (const piece of extents) {
      const number = parts.length + 1;
      const recorded = toChecksum(piece.checksum);
      const part = await this.measure(piece, recorded);
      requireSame(`the ${recorded?.algorithm} of part ${number}`, part.checksum?.value, recorded?.value);
      parts.push({ ...part, number });
    }
    const size = parts.reduce((sum, part) => sum + part.size, 0);
    return { size, etag: etagOf(parts), checksum: plan && (await checksumOf(parts, plan)) };
  }

  private async measure({ id, size, md5, file, data, readSums }: Body, plan: Checksum | undefined): Promise<Measured> {
    const names: DigestName[] = plan ? ["MD5", plan.algorithm] : ["MD5"];
    const digester = await Digester.create(names);
    const summer = new Summer();
    let length = 0;
    const take = (bytes: Buffer): void => {
      digester.update(bytes);
      summer.update(bytes);
      length += bytes.length;
      this.onRead(bytes.length);
    };
    if (file !== null && !isBlobName(file)) throw new Error("the name of its file is damaged");
    if (file !== null) await this.readFile(blobPath(this.root, file), take);
    else if (Buffer.isBuffer(data)) take(data);
    else throw new Error("its bytes in the catalog are missing");
    const digests = digester.finish();
    const place = file === null ? "its bytes in the catalog" : blobPath(this.root, file);
    requireSame(`the size of ${place}`, length, size);
    requireSame(`the MD5 of ${place}`, digests.MD5, md5);
    const sums = readSums();
    if (sums !== null && !(Buffer.isBuffer(sums) && sums.equals(packSums(summer.finish(), id)))) {
      throw new Error(`the block checksums of ${place} are damaged`);
    }
    if (file !== null && data !== null) throw new Error("its blob has both a file and bytes in the catalog");
    return { size, etag: digests.MD5 ?? "", checksum: checksumFrom(digests, plan) };
  }

  private async readFile(path: string, take: (bytes: Buffer) => void): Promise<void> {
    const handle = await open(path, "r").catch((error: unknown) => {
      throw hasCode(error, "ENOENT") ? new Error(`${path} is missing`) : error;
    });
    try {
      for (;;) {
        const { bytesRead } = await handle.read(this.buffer, 0, BUFFER_BYTES, null);
        if (bytesRead === 0) return;
        take(this.buffer.subarray(0, bytesRead));
      }
    } finally {
      await handle.close();
    }
  }
}
