import { StoreError } from "./errors.js";

/** A pulled stream of bytes. Whoever holds one closes it, whether or not it was read. */
export interface ByteSource {
  /** The next chunk, never empty, or undefined at the end. A chunk is valid only until the next `read` or `close`. */
  read(): Promise<Buffer | undefined>;
  /** Frees what the source holds. Safe to call twice. */
  close(): void;
}

/** Small bodies travel whole, large ones as a stream. */
export type Body = Buffer | ByteSource;

export const NO_BYTES: Buffer = Buffer.alloc(0);

export function closeBody(body: Body | string | undefined): void {
  if (typeof body === "object" && !Buffer.isBuffer(body)) body.close();
}

export function toSource(body: Body): ByteSource {
  return Buffer.isBuffer(body) ? prepend(body, { read: async () => undefined, close() {} }) : body;
}

function prepend(head: Buffer, rest: ByteSource): ByteSource {
  let pending = head.length > 0;
  return {
    read() {
      if (!pending) return rest.read();
      pending = false;
      return Promise.resolve(head);
    },
    close: () => rest.close(),
  };
}

/** `release` runs once on close, even if the iterable was never started and so cannot clean up itself. */
export function fromIterable(chunks: AsyncIterable<Buffer>, release?: () => void): ByteSource {
  const iterator = chunks[Symbol.asyncIterator]();
  let closed = false;
  return {
    async read() {
      for (;;) {
        const next = await iterator.next();
        if (next.done) return undefined;
        if (next.value.length > 0) return next.value;
      }
    },
    close() {
      if (closed) return;
      closed = true;
      iterator.return?.().catch(() => undefined);
      release?.();
    },
  };
}

/** Iterates a body and closes it. Each chunk is valid only until the next. */
export async function* chunksOf(body: Body): AsyncGenerator<Buffer, void> {
  const source = toSource(body);
  try {
    for (let chunk = await source.read(); chunk; chunk = await source.read()) yield chunk;
  } finally {
    source.close();
  }
}

/** Gives the whole body if it has at most `limit` bytes, else a source that still yields all of it. */
export async function bufferIfSmall(body: Body, limit: number): Promise<Body> {
  if (Buffer.isBuffer(body)) return body.length <= limit ? body : toSource(body);
  let gathered = NO_BYTES;
  let length = 0;
  for (let chunk = await body.read(); chunk; chunk = await body.read()) {
    if (length + chunk.length > gathered.length) {
      const larger = Buffer.allocUnsafe(Math.max(length + chunk.length, Math.min(limit, gathered.length * 2)));
      gathered.copy(larger, 0, 0, length);
      gathered = larger;
    }
    length += chunk.copy(gathered, length);
    if (length > limit) return prepend(gathered.subarray(0, length), body);
  }
  return length === gathered.length ? gathered : gathered.subarray(0, length);
}

export async function readWhole(body: Body, limit: number): Promise<Buffer> {
  const whole = await bufferIfSmall(body, limit).finally(() => closeBody(body));
  if (Buffer.isBuffer(whole)) return whole;
  throw new StoreError("MaxMessageLengthExceeded", `The body may have at most ${limit} bytes.`);
}

/** Fails in place of the chunk that passes the limit, so that a driver commits nothing. */
export function limitSize(source: ByteSource, maxSize: number, tooLarge: () => StoreError): ByteSource {
  let size = 0;
  return {
    async read() {
      const chunk = await source.read();
      size += chunk?.length ?? 0;
      if (size > maxSize) throw tooLarge();
      return chunk;
    },
    close: () => source.close(),
  };
}
