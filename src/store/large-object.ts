/** Reads an object that a manifest makes of other objects. */

import type { BucketStorage, ObjectRead, ObjectRef, ObjectStorage, ReadOptions } from "../../drivers/driver.js";
import { authorizedRead } from "../access/authorized-read.js";
import { authorize, type Caller } from "../access/evaluator.js";
import { type Body, type ByteSource, closeBody, NO_BYTES, toSource } from "../base/bytes.js";
import { rangeStillValid } from "../base/conditions.js";
import { hasCode, StoreError } from "../base/errors.js";
import type { Bucket, Manifest, ObjectInfo } from "../base/model.js";
import { type ByteRange, partRange, rangeLength, resolveRange } from "../base/ranges.js";
import {
  dynamicLayout,
  type Layout,
  MAX_MANIFEST_DEPTH,
  readEntries,
  type StoredSegment,
  segmentLength,
  segmentOf,
} from "./large-object-segments.js";

export interface AssemblyOptions extends ReadOptions {
  ifRange?: string;
  /** Narrows the containers that a large object may draw on, beyond what the caller may read. */
  mayUseSegmentsIn?(bucket: Bucket): Promise<boolean>;
  /** Give a large object the ETag of a multipart upload. */
  multipartEtag?: boolean;
}

/** S3 clients take an ETag with no suffix for the content's MD5. To them a large object is one part. */
export function asMultipartEtag(etag: string): string {
  return `${etag}-1`;
}

function conflict({ container, key }: StoredSegment, problem: string): StoreError {
  return new StoreError("SegmentConflict", `The segment ${container}/${key} ${problem}.`);
}

/** The items that `range` touches when they are laid end to end, each with the piece of it that is touched. */
function* touched<Item>(
  items: Item[],
  lengthOf: (item: Item) => number,
  range: ByteRange,
): Generator<[Item, ByteRange]> {
  let offset = 0;
  for (const item of items) {
    if (offset > range.end) return;
    const length = lengthOf(item);
    const piece = { start: Math.max(0, range.start - offset), end: Math.min(length - 1, range.end - offset) };
    if (piece.start <= piece.end) yield [item, piece];
    offset += length;
  }
}

/** Opens each body only when the one before has ended, and the first at once, while an error can still be told. */
async function concatenate(bodies: AsyncIterator<Body, void>): Promise<ByteSource> {
  let current: ByteSource | undefined;
  let closed = false;
  const advance = async (): Promise<void> => {
    current?.close();
    current = undefined;
    const next = await bodies.next();
    if (next.done) return;
    if (closed) closeBody(next.value);
    else current = toSource(next.value);
  };
  await advance();
  return {
    async read() {
      while (current) {
        const chunk = await current.read();
        if (chunk) return chunk;
        if (!closed) await advance();
      }
      return undefined;
    },
    close() {
      closed = true;
      current?.close();
      current = undefined;
    },
  };
}

/** One read of one large object, with the manifests that are nested in it. */
export class Assembly {
  private lastContainer: Bucket | undefined;

  constructor(
    private readonly driver: BucketStorage & ObjectStorage,
    private readonly caller: Caller,
    private readonly account: string,
    private readonly options: AssemblyOptions,
  ) {}

  /** Takes over `read`, which is that of the manifest itself. */
  async open(object: ObjectRef, read: ObjectRead, manifest: Manifest): Promise<ObjectRead> {
    const { size, etag, runs } = await this.layoutOf(object, read, manifest);
    const info: ObjectInfo = {
      ...read.info,
      size,
      etag: this.options.multipartEtag ? asMultipartEtag(etag) : etag,
      checksum: undefined,
      multipart: undefined,
    };
    const range = this.selectRange(info);
    if (this.options.headOnly || range === "unsatisfiable") return { info, range, body: NO_BYTES };
    const bodies = this.bodies(runs, manifest, range ?? { start: 0, end: size - 1 }, 1);
    return { info, range, body: await concatenate(bodies) };
  }

  private selectRange(info: ObjectInfo): ObjectRead["range"] {
    const { partNumber, range, ifRange } = this.options;
    if (partNumber !== undefined) return partRange([info], partNumber);
    return range && rangeStillValid(ifRange, info) ? resolveRange(range, info.size) : undefined;
  }

  private async container(name: string): Promise<Bucket> {
    if (this.lastContainer?.name === name) return this.lastContainer;
    const bucket = await this.driver.findBucket(name, this.account);
    if (bucket?.account !== this.account) {
      throw new StoreError("SegmentConflict", `The container of the segments, ${name}, does not exist.`);
    }
    if ((await this.options.mayUseSegmentsIn?.(bucket)) === false) throw new StoreError("AccessDenied");
    this.lastContainer = bucket;
    return bucket;
  }

  /** Closes the body of `read`. */
  private async layoutOf(object: ObjectRef, read: ObjectRead, manifest: Manifest): Promise<Layout> {
    if (manifest.kind === "dynamic") {
      closeBody(read.body);
      const bucket = await this.container(manifest.container);
      authorize(this.caller, "ListBucket", { bucket, prefix: manifest.prefix });
      return dynamicLayout(this.driver, bucket, manifest.prefix);
    }
    const { size, etag } = manifest;
    if (this.options.headOnly) return { size, etag, runs: [] };
    const segments = (await readEntries(await this.wholeBody(object, read))).map(segmentOf);
    return { size, etag, runs: [{ size, load: async () => segments }] };
  }

  /** A range that was meant for the content has cut the manifest. */
  private async wholeBody(object: ObjectRef, read: ObjectRead): Promise<Body> {
    if (!read.range) return read.body;
    closeBody(read.body);
    const { info, body } = await this.driver.readObject(object, {});
    if (info.etag === read.info.etag) return body;
    closeBody(body);
    throw new StoreError("ConditionalRequestConflict");
  }

  private async *bodies(
    runs: Layout["runs"],
    of: Manifest,
    range: ByteRange,
    depth: number,
  ): AsyncGenerator<Body, void> {
    for (const [run, inRun] of touched(runs, ({ size }) => size, range)) {
      for (const [segment, { start, end }] of touched(await run.load(), segmentLength, inRun)) {
        if (Buffer.isBuffer(segment)) {
          yield segment.subarray(start, end + 1);
        } else {
          const skipped = segment.range.start;
          yield* this.segmentBodies(segment, of, { start: skipped + start, end: skipped + end }, depth);
        }
      }
    }
  }

  private async *segmentBodies(
    segment: StoredSegment,
    of: Manifest,
    range: ByteRange,
    depth: number,
  ): AsyncGenerator<Body, void> {
    const object = { bucket: await this.container(segment.container), key: segment.key };
    const read = await this.openSegment(object, segment, range);
    const { manifest } = read.info.attributes;
    const isUnchanged = ({ size, etag }: { size: number; etag: string }) =>
      size === segment.size && etag === segment.etag;
    // A dynamic manifest that is listed as a segment counts with its own bytes, so none can lead back to itself.
    if (!manifest || (manifest.kind === "dynamic" && of.kind === "dynamic")) {
      if (isUnchanged(read.info)) return yield read.body;
      closeBody(read.body);
      throw conflict(segment, "has changed");
    }
    if (of.kind === "dynamic" || depth === MAX_MANIFEST_DEPTH) {
      closeBody(read.body);
      throw conflict(segment, "is a manifest where none may be nested");
    }
    const layout = await this.layoutOf(object, read, manifest);
    if (!isUnchanged(layout)) throw conflict(segment, "has changed");
    yield* this.bodies(layout.runs, manifest, range, depth + 1);
  }

  private async openSegment(object: ObjectRef, segment: StoredSegment, range: ByteRange): Promise<ObjectRead> {
    const options = rangeLength(range) === segment.size ? {} : { range };
    try {
      return await authorizedRead(this.driver, this.caller, "GetObject", object, options);
    } catch (error) {
      throw hasCode(error, "NoSuchKey", "NoSuchBucket") ? conflict(segment, "is missing") : error;
    }
  }
}
