import { randomUUID } from "node:crypto";
import { open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ByteSource, bufferIfSmall, chunksOf, closeBody, fromIterable, NO_BYTES } from "../../src/base/bytes.js";
import { unquote } from "../../src/base/conditions.js";
import { digestsOf } from "../../src/base/digests.js";
import { StoreError } from "../../src/base/errors.js";
import type { Checksum, HeaderMap } from "../../src/base/model.js";
import type { Payload } from "../../src/base/payload.js";
import { Ingestion } from "../tasks/ingestion.js";
import type { ObjectRequest } from "./backend.js";
import type { Reply } from "./exchange.js";
import type { Gateway } from "./gateway.js";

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
async function spool(body: ByteSource): Promise<{ source: ByteSource; size: number }> {
  const path = join(tmpdir(), `cistern-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  try {
    await unlink(path);
    await file.writeFile(chunksOf(body) as never);
    const chunks = file.createReadStream({ start: 0, highWaterMark: SPOOL_READ_BYTES });
    return { size: (await file.stat()).size, source: fromIterable(chunks, () => chunks.destroy()) };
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

/** PUTs a payload. `prepare` gets the checksum, or "later" if that will be known only at the end. */
export async function sendPayload(
  gateway: Gateway,
  payload: Payload,
  prepare: (checksum: Checksum | "later" | undefined) => Promise<ObjectRequest>,
): Promise<Sent> {
  const sent = ({ headers, body }: Reply, rest: Omit<Sent, "etag" | "headers">): Sent => {
    closeBody(body);
    return { etag: unquote(headers.etag ?? ""), headers, ...rest };
  };
  let source: ByteSource | undefined;
  try {
    const body = await bufferIfSmall(payload.body, MAX_BUFFERED_BYTES);
    if (Buffer.isBuffer(body)) {
      const checksum = payload.verify(digestsOf(body, payload.digests));
      return sent(await gateway.backend.send(await prepare(checksum), body), {
        size: body.length,
        checksum,
        streamed: false,
      });
    }
    const sized = payload.size === undefined ? await spool(body) : { source: body, size: payload.size };
    source = sized.source;
    const request = await prepare(payload.digests.some((name) => name !== "MD5") ? "later" : undefined);
    const { reply, checksum } = await stream(gateway, request, payload, source, sized.size);
    return sent(reply, { size: sized.size, checksum, streamed: true });
  } finally {
    source?.close();
    closeBody(payload.body);
  }
}
