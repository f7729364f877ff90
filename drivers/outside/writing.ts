import { bufferIfSmall, chunksOf, closeBody, fromIterable, NO_BYTES, toSource } from "../../src/base/bytes.js";
import { unquote } from "../../src/base/conditions.js";
import { parseDate } from "../../src/base/dates.js";
import { Digester, type Digests, digestsOf, hexToBase64 } from "../../src/base/digests.js";
import { StoreError } from "../../src/base/errors.js";
import type { Payload } from "../../src/base/payload.js";
import { fromAttributes } from "../callback/fields.js";
import type { CopySource, DeleteOptions, ObjectRef, WriteOptions, Written } from "../driver.js";
import { call, moduleFault, textAt } from "./call.js";
import { HEAD_OPTIONS, type OutsideLink } from "./protocol.js";

/** Bodies up to this size are verified before the module hears of them. */
const MAX_BUFFERED_BYTES = 256 * 1024;

export function unsupported(what: string): StoreError {
  return new StoreError("NotImplemented", `This server's driver does not support ${what}.`);
}

/** A look followed by a write would not be atomic. */
export function refuseConditions({ conditions }: DeleteOptions): void {
  if (Object.values(conditions ?? {}).some((value) => value !== undefined)) throw unsupported("conditional writes");
}

export function refuseVersion({ versionId }: ObjectRef): void {
  if (versionId !== undefined) throw unsupported("versions");
}

function toMetadata(options: WriteOptions, size: number): object {
  refuseConditions(options);
  const { tags, grants, retention, legalHold } = options.attributes;
  if (tags?.length) throw unsupported("tags");
  if (grants) throw unsupported("ACLs");
  if (retention || legalHold) throw unsupported("object lock");
  if (options.attributes.owner !== undefined) throw unsupported("objects of other accounts");
  if (options.attributes.deleteAt !== undefined) throw unsupported("objects that expire");
  if (options.attributes.storageClass !== undefined) throw unsupported("storage classes");
  if (options.attributes.manifest !== undefined) throw unsupported("manifests");
  return { ...fromAttributes(options.attributes), "content-length": String(size) };
}

export async function putObject(
  link: OutsideLink,
  { bucket, key }: ObjectRef,
  payload: Payload,
  options: WriteOptions,
): Promise<Written> {
  try {
    const body = await bufferIfSmall(payload.body, MAX_BUFFERED_BYTES);
    const size = Buffer.isBuffer(body) ? body.length : payload.size;
    if (size === undefined)
      throw new StoreError("MissingContentLength", "This server's driver needs the length first.");
    const metadata = toMetadata(options, size);
    const names = ["MD5" as const, ...payload.digests];
    let verified: Pick<Written, "etag" | "checksum"> | undefined;
    const verify = (digests: Digests) => ({ etag: digests.MD5 ?? "", checksum: payload.verify(digests) });

    // The last chunk waits for the verdict, so even a module that counts bytes never has a refused body whole.
    async function* holdingBack(): AsyncGenerator<Buffer> {
      const digester = await Digester.create(names);
      let held = NO_BYTES;
      let seen = 0;
      for await (const chunk of chunksOf(body)) {
        seen += chunk.length;
        if (seen > (size ?? 0)) break;
        digester.update(chunk);
        yield held;
        held = Buffer.from(chunk);
      }
      if (seen !== size) throw new StoreError("IncompleteBody");
      verified = verify(digester.finish());
      yield held;
    }

    if (Buffer.isBuffer(body)) verified = verify(await digestsOf(body, names));
    const known = verified ? { "content-md5": hexToBase64(verified.etag) } : {};
    const upload = verified ? toSource(body) : fromIterable(holdingBack());
    const { headers } = await call(link, "file_create", [bucket.name, key, known, metadata], upload);
    if (!verified) throw moduleFault("file_create reported success before it had the body");
    return { ...verified, etag: unquote(headers.etag ?? verified.etag), size, modified: Date.now() };
  } finally {
    closeBody(payload.body);
  }
}

export async function copyObject(
  link: OutsideLink,
  source: CopySource,
  target: ObjectRef,
  options: WriteOptions,
): Promise<Written> {
  refuseVersion(source);
  const { size, etag } = source.info;
  const metadata = toMetadata(options, size);
  const from = [source.bucket.name, source.key];
  // Asked again so that the condition has the module's own spelling, with or without quotes.
  const { etag: current = "" } = (await call(link, "file_read", [...from, HEAD_OPTIONS])).headers;
  if (unquote(current) !== etag) throw new StoreError("ConditionalRequestConflict");
  const asked = { "x-amz-metadata-directive": "REPLACE", ...(current && { "x-amz-copy-source-if-match": current }) };
  const { body } = await call(link, "file_copy", [target.bucket.name, target.key, ...from, asked, metadata]).catch(
    (error: StoreError) => {
      throw error.code === "PreconditionFailed" ? new StoreError("ConditionalRequestConflict") : error;
    },
  );
  return {
    size,
    etag: unquote(textAt(body, "CopyObjectResult", "ETag") || etag),
    modified: parseDate(textAt(body, "CopyObjectResult", "LastModified")) ?? Date.now(),
  };
}
