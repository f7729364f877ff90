import type { CopySource, ObjectRef, UploadRef, WriteOptions, Written } from "../../drivers/driver.js";
import type { Caller } from "../access/evaluator.js";
import { type Body, closeBody } from "../base/bytes.js";
import { isCrc } from "../base/crc.js";
import { StoreError } from "../base/errors.js";
import type { Checksum, ChecksumAlgorithm, Part } from "../base/model.js";
import { checksumOf } from "../base/multipart-digests.js";
import { checksummedPayload } from "../base/payload.js";
import { type ByteRange, rangeLength } from "../base/ranges.js";
import { asMultipartEtag } from "./large-object.js";
import { openObject } from "./reading.js";
import { MAX_UPLOAD_BYTES, type Store } from "./store.js";

export interface CopyOptions extends WriteOptions {
  caller: Caller;
  algorithm?: ChecksumAlgorithm;
}

export interface PartCopyOptions {
  caller: Caller;
  number: number;
  range: ByteRange | undefined;
}

function checkSize(size: number): void {
  if (size > MAX_UPLOAD_BYTES) throw new StoreError("EntityTooLarge", "One request can copy at most 5 GiB.");
}

/** Hands `write` the content of the source, if that is still what the caller saw. */
async function withContent<Result>(
  store: Store,
  source: CopySource,
  { caller, range }: { caller: Caller; range?: ByteRange },
  write: (body: Body) => Promise<Result>,
): Promise<Result> {
  const { info, body } = await openObject(store, caller, "GetObject", source, { range });
  try {
    const seen = source.info.etag;
    if (seen !== info.etag && seen !== asMultipartEtag(info.etag)) throw new StoreError("ConditionalRequestConflict");
    return await write(body);
  } finally {
    closeBody(body);
  }
}

/** The checksum of all the source's bytes, if that takes no reading of them. */
async function knownChecksum(
  { driver }: Store,
  source: CopySource,
  algorithm: ChecksumAlgorithm,
): Promise<Checksum | undefined> {
  const { checksum, etag } = source.info;
  if (checksum?.algorithm !== algorithm) return undefined;
  if (checksum.type === "FULL_OBJECT") return checksum;
  if (!isCrc(algorithm)) return undefined;
  const { info, parts } = await driver.readObject(source, { headOnly: true, withParts: true });
  if (info.etag !== etag) throw new StoreError("ConditionalRequestConflict");
  const numbered = parts?.map((part, index) => ({ ...part, number: index + 1 }));
  return numbered && checksumOf(numbered, { algorithm, type: "FULL_OBJECT" });
}

/**
 * The copy of a large object is a plain one. Apart from that, the bytes pass through the server only when a checksum
 * of them all is wanted that the source cannot give.
 */
export async function copyObject(
  store: Store,
  source: CopySource,
  target: ObjectRef,
  { caller, algorithm, attributes, conditions }: CopyOptions,
): Promise<Written> {
  const { driver } = store;
  const { info } = source;
  if (info.attributes.manifest) checkSize(info.size);
  else {
    const checksum = algorithm && (await knownChecksum(store, source, algorithm));
    if (checksum || !algorithm) return driver.copyObject(source, target, { attributes, conditions, checksum });
  }
  return withContent(store, source, { caller }, (body) =>
    driver.putObject(target, checksummedPayload(body, info.size, algorithm), { attributes, conditions }),
  );
}

export async function copyPart(
  store: Store,
  source: CopySource,
  upload: UploadRef,
  options: PartCopyOptions,
): Promise<Part> {
  const { driver } = store;
  const { number, range } = options;
  const size = range ? rangeLength(range) : source.info.size;
  checkSize(size);
  if (!source.info.attributes.manifest) return driver.copyPart(upload, number, source, range);
  const { checksum } = await driver.getUpload(upload);
  return withContent(store, source, options, (body) =>
    driver.putPart(upload, number, checksummedPayload(body, size, checksum?.algorithm)),
  );
}
