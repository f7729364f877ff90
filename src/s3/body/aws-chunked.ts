import { type ByteSource, fromIterable } from "../../base/bytes.js";
import { StoreError } from "../../base/errors.js";
import type { ChunkSigning } from "../auth/signer.js";
import { ChunkVerifier } from "./chunk-verifier.js";
import { FrameReader } from "./frame-reader.js";

const CHUNK_HEADER = /^([0-9a-f]{1,16})(?:;chunk-signature=([^\r\n]*))?\r\n$/i;
const TRAILER_SIGNATURE = "x-amz-trailer-signature";
const MAX_TRAILER_LINES = 8;

export interface ChunkedOptions {
  /** The decoded length, if it was announced. */
  size: number | undefined;
  /** Set when chunks are signed. */
  signing: ChunkSigning | undefined;
  /** The trailer that was announced. It gets its value before the source ends. */
  trailer: { name: string; receive(value: string): void } | undefined;
}

/** Reads to the end of the body. Clients differ in where they put empty lines and carriage returns. */
async function readTrailers(reader: FrameReader): Promise<Map<string, string>> {
  const trailers = new Map<string, string>();
  let lines = 0;
  do {
    if (++lines > MAX_TRAILER_LINES) throw new StoreError("MalformedTrailerError");
    const line = (await reader.line()).replace(/\r?\n$/, "");
    if (line === "") continue;
    const colon = line.indexOf(":");
    const name = line.slice(0, colon).toLowerCase();
    if (colon < 1 || trailers.has(name)) throw new StoreError("MalformedTrailerError");
    trailers.set(name, line.slice(colon + 1).replace(/^[ \t]+|[ \t]+$/g, ""));
  } while (!(await reader.atEnd()));
  return trailers;
}

function checkTrailers(trailers: Map<string, string>, { trailer }: ChunkedOptions, verifier?: ChunkVerifier): void {
  const signature = trailers.get(TRAILER_SIGNATURE);
  trailers.delete(TRAILER_SIGNATURE);
  if (trailers.size > (trailer ? 1 : 0)) {
    throw new StoreError("MalformedTrailerError", "The body has a trailer that x-amz-trailer did not announce.");
  }
  if (!trailer) return;
  const value = trailers.get(trailer.name);
  if (value === undefined) throw new StoreError("MalformedTrailerError", `The trailer ${trailer.name} is missing.`);
  if (verifier && signature === undefined) throw new StoreError("MalformedTrailerError", "The trailer is not signed.");
  verifier?.checkTrailers(`${trailer.name}:${value}\n`, signature ?? "");
  trailer.receive(value);
}

async function* decode(reader: FrameReader, options: ChunkedOptions): AsyncGenerator<Buffer, void> {
  const verifier = options.signing && new ChunkVerifier(options.signing);
  let total = 0;
  for (;;) {
    const [, digits, signature = ""] = CHUNK_HEADER.exec(await reader.line()) ?? [];
    if (!digits)
      throw new StoreError("IncompleteBody", "A chunk of the aws-chunked body does not start with its size.");
    const size = Number.parseInt(digits, 16);
    total += size;
    if (options.size !== undefined && (size === 0 ? total < options.size : total > options.size)) {
      throw new StoreError("IncompleteBody", "The chunks do not add up to x-amz-decoded-content-length.");
    }
    for (let left = size; left > 0; ) {
      const bytes = await reader.bytes(left);
      left -= bytes.length;
      verifier?.update(bytes);
      yield bytes;
    }
    verifier?.endChunk(signature);
    if (size === 0) break;
    if ((await reader.line()) !== "\r\n") throw new StoreError("IncompleteBody", "A chunk is longer than its size.");
  }
  checkTrailers(await readTrailers(reader), options, verifier);
}

/** Strips the framing. Bytes are passed on before they are verified: only a source that has ended is sound. */
export function decodeAwsChunked(framed: ByteSource, options: ChunkedOptions): ByteSource {
  return fromIterable(decode(new FrameReader(framed), options), () => framed.close());
}
