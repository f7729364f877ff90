import { randomUUID } from "node:crypto";
import { open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  type ByteSource,
  bufferIfSmall,
  chunksOf,
  closeBody,
  fromIterable,
  NO_BYTES,
} from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import { digestsOf, hashHex } from "../../../src/base/digests.js";
import { StoreError } from "../../../src/base/errors.js";
import type { Checksum, HeaderMap } from "../../../src/base/model.js";
import type { Payload } from "../../../src/base/payload.js";
import { Ingestion } from "../../tasks/ingestion.js";
import type { Gateway } from "../gateway.js";
import { md5Header, type ObjectRequest } from "../wire/backend.js";
import type { Reply } from "../wire/exchange.js";

const MAX_BUFFERED_BYTES = 64 * 1024;
const SPOOL_READ_BYTES = 256 * 1024;

export interface Sent {
  etag: string;
  size: number;
  checksum: Checksum | undefined;
  headers: HeaderMap;
  /** Whether the request had to start before the checksum was known. */
  streamed: boolean;
}

/** S3 needs the length first. A body that does not say it waits in a file that has no name and so cannot be left behind. */
async function spool(
  body: ByteSource,
  hashing?: Ingestion,
): Promise<{ source: ByteSource; size: number; md5?: string }> {
  async function* hashed(): AsyncGenerator<Buffer> {
    for await (const chunk of chunksOf(body)) {
      await hashing?.write(chunk);
      yield chunk;
    }
  }
  const path = join(tmpdir(), `cistern-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  try {
    await unlink(path);
    await file.writeFile(hashed() as never);
    const md5 = (await hashing?.end())?.MD5;
    const chunks = file.createReadStream({ start: 0, highWaterMark: SPOOL_READ_BYTES });
    return { md5, size: (await file.stat()).size, source: fromIterable(chunks, () => chunks.destroy()) };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** The last byte is held back until the body is verified. Without it the backend stores nothing. */
async function stream(
  { backend, control }: Gateway,
  request: ObjectRequest,
  payload: Payload,
  source: ByteSource,
  size: number,
): Promise<{ reply: Reply; checksum: Checksum | undefined }> {
  const exchange = backend.open(request, size);
  const hashing = payload.digests.length > 0 ? new Ingestion(control, { digests: payload.digests }) : undefined;
  try {
    let seen = 0;
    let lastByte = NO_BYTES;
    for await (const chunk of chunksOf(source)) {
      seen += chunk.length;
      if (seen > size) break;
      await hashing?.write(chunk);
      if (seen === size) lastByte = Buffer.from(chunk.subarray(-1));
      await exchange.write(seen === size ? chunk.subarray(0, -1) : chunk);
    }
    if (seen !== size) throw new StoreError("IncompleteBody");
    const checksum = payload.verify((await hashing?.end()) ?? {});
    return { reply: await exchange.finish(lastByte), checksum };
  } catch (error) {
    exchange.abort();
    throw error;
  } finally {
    hashing?.close();
  }
}

/**
 * PUTs a payload. `prepare` gets the checksum, or "later" if that will be known only at the end.
 * Under object lock S3 wants the MD5 first, so a large body is then spooled.
 */
export async function sendPayload(
  gateway: Gateway,
  payload: Payload,
  isLocked: boolean,
  prepare: (checksum: Checksum | "later" | undefined) => Promise<ObjectRequest>,
): Promise<Sent> {
  const sent = ({ headers, body }: Reply, rest: Omit<Sent, "etag" | "headers">): Sent => {
    closeBody(body);
    return { etag: unquote(headers.etag ?? ""), headers, ...rest };
  };
  const withMd5 = (request: ObjectRequest, md5: string | undefined): ObjectRequest =>
    md5 ? { ...request, headers: { ...request.headers, ...md5Header(md5) } } : request;
  let source: ByteSource | undefined;
  let hashing: Ingestion | undefined;
  try {
    const body = await bufferIfSmall(payload.body, MAX_BUFFERED_BYTES);
    if (Buffer.isBuffer(body)) {
      const checksum = payload.verify(await digestsOf(body, payload.digests));
      const request = withMd5(await prepare(checksum), isLocked ? hashHex("md5", body) : undefined);
      return sent(await gateway.backend.send(request, body), {
        size: body.length,
        checksum,
        streamed: false,
      });
    }
    if (isLocked) hashing = new Ingestion(gateway.control, { digests: ["MD5"] });
    const sized =
      isLocked || payload.size === undefined
        ? await spool(body, hashing)
        : { source: body, size: payload.size, md5: undefined };
    source = sized.source;
    const request = await prepare(payload.digests.some((name) => name !== "MD5") ? "later" : undefined);
    const { reply, checksum } = await stream(
      gateway,
      withMd5(request, sized.md5),
      payload,
      source,
      payload.size ?? sized.size,
    );
    return sent(reply, { size: sized.size, checksum, streamed: true });
  } finally {
    hashing?.close();
    source?.close();
    closeBody(payload.body);
  }
}
