import type { Readable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { BusboyInstance } from "@fastify/busboy";
import { type ByteSource, bufferIfSmall } from "../base/bytes.js";
import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "./types.js";

/** For the names and values of all text fields together. */
const MAX_FIELD_BYTES = 64 * 1024;
const MAX_FIELDS = 1000;
const MAX_PART_HEADER_BYTES = 16 * 1024;
/** What may arrive without the parser giving anything for it, as a preamble or a nameless part does. */
const MAX_SKIPPED_BYTES = 1024 * 1024;

export interface FormField {
  kind: "field";
  name: string;
  value: string;
}

export interface FormFile {
  kind: "file";
  name: string;
  /** As sent, folders and all. Empty for a file input in which nothing was chosen. */
  filename: string;
  /** Without parameters. A part that names none is `text/plain`. */
  contentType: string;
  /** Valid until the next part is asked for. Fails, and does not end, where the form is cut short. */
  body: ByteSource;
}

type RawPart = Omit<FormFile, "kind" | "filename"> & { filename: string | undefined };

const malformed = (cause?: unknown): StoreError =>
  new StoreError("BadRequest", "The body is not well-formed multipart/form-data.", { cause });

export function isForm({ headers }: HttpRequest): boolean {
  return /^multipart\/form-data\s*(?:;|$)/i.test(headers["content-type"] ?? "");
}

/** Pulls parts from a parser that pushes them. It is fed only while someone waits, which is the back-pressure. */
class PartReader {
  private readonly parts: RawPart[] = [];
  private failure: StoreError | undefined;
  private finished = false;
  private fedAll = false;

  constructor(
    private readonly parser: BusboyInstance,
    private readonly source: ByteSource,
  ) {
    parser.on("file", (name: string | undefined, stream, filename, _encoding, contentType) => {
      this.parts.push({ name: name ?? "", filename, contentType, body: this.bodyOf(stream) });
    });
    parser.on("error", (error) => this.fail(error));
    parser.on("finish", () => {
      this.finished = true;
    });
  }

  next(): Promise<RawPart | undefined> {
    return this.waitFor(
      () => this.parts.shift(),
      () => this.finished,
    );
  }

  private fail(cause: unknown): void {
    this.failure ??= malformed(cause);
  }

  private bodyOf(stream: Readable): ByteSource {
    stream.on("error", (error) => this.fail(error));
    return {
      read: () =>
        this.waitFor<Buffer>(
          () => stream.read() ?? undefined,
          () => stream.readableEnded,
        ),
      close() {},
    };
  }

  /** The parser does no I/O, so after a turn of the event loop it has given all that it can. */
  private async waitFor<Item>(take: () => Item | undefined, ended: () => boolean): Promise<Item | undefined> {
    for (let fed = 0, quietTurns = 0; ; quietTurns++) {
      if (this.failure) throw this.failure;
      const item = take();
      if (item !== undefined || ended()) return item;
      if (quietTurns === 2) {
        if (this.fedAll || fed > MAX_SKIPPED_BYTES) throw malformed();
        fed += await this.feed();
        quietTurns = 0;
      }
      await nextTurn();
    }
  }

  private async feed(): Promise<number> {
    const chunk = await this.source.read();
    this.fedAll = chunk === undefined;
    // The parser keeps slices, and the source reuses its buffer.
    if (chunk) this.parser.write(Buffer.from(chunk));
    else this.parser.end();
    return chunk?.length ?? 0;
  }
}

async function openForm({ headers, body }: HttpRequest): Promise<PartReader> {
  const { Busboy } = await import("@fastify/busboy");
  try {
    const parser = new Busboy({
      headers: { "content-type": headers["content-type"] ?? "" },
      // Fields come as streams too, which keeps them in order with the files.
      isPartAFile: () => true,
      preservePath: true,
      limits: { headerSize: MAX_PART_HEADER_BYTES },
    });
    return new PartReader(parser, body);
  } catch (error) {
    throw malformed(error);
  }
}

/** The fields and files of a multipart/form-data body, in order. What is left unread of a file is skipped. */
export async function* readForm(request: HttpRequest): AsyncGenerator<FormField | FormFile, void> {
  const reader = await openForm(request);
  let fields = 0;
  let room = MAX_FIELD_BYTES;
  for (let part = await reader.next(); part; part = await reader.next()) {
    const { name, filename, body } = part;
    if (filename !== undefined) {
      yield { ...part, kind: "file", filename };
      while (await body.read());
      continue;
    }
    room -= Buffer.byteLength(name);
    const value = room >= 0 && ++fields <= MAX_FIELDS && (await bufferIfSmall(body, room));
    if (!Buffer.isBuffer(value)) {
      const limits = `${MAX_FIELDS} text fields, of ${MAX_FIELD_BYTES} bytes together`;
      throw new StoreError("BadRequest", `A form may have at most ${limits}.`);
    }
    room -= value.length;
    yield { kind: "field", name, value: value.toString() };
  }
}
