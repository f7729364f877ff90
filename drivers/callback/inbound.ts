import { PassThrough, Readable } from "node:stream";
import { type ByteSource, fromIterable } from "../../src/base/bytes.js";
import { hexToBase64 } from "../../src/base/digests.js";
import { StoreError } from "../../src/base/errors.js";
import type { HeaderMap } from "../../src/base/model.js";
import type { Payload } from "../../src/base/payload.js";
import type { DataStream } from "./api.js";

/** Listens at once: a stream that only emits events does not wait until the driver is ready. */
export function capture(stream: DataStream): Readable {
  const held = new PassThrough().on("error", () => undefined);
  if (typeof stream?.on !== "function") return held.destroy(new Error("data_stream is not a stream"));
  const cut = (): void => {
    if (!held.writableEnded) held.destroy(new Error("data_stream was cut"));
  };
  stream.on("error", cut);
  stream.on("close", cut);
  if (stream instanceof Readable && stream.destroyed) cut();
  const flow = stream as { pause?(): void; resume?(): void };
  stream.on("data", (chunk: unknown) => {
    if (held.destroyed || held.writableEnded) return;
    if (typeof chunk !== "string" && !(chunk instanceof Uint8Array)) cut();
    else if (!held.write(chunk)) flow.pause?.();
  });
  stream.on("end", () => held.end());
  held.on("drain", () => flow.resume?.());
  flow.resume?.();
  return held;
}

function exactly(size: number, stream: Readable): ByteSource {
  async function* chunks(): AsyncGenerator<Buffer> {
    let seen = 0;
    try {
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        seen += chunk.length;
        if (seen > size) break;
        yield chunk;
      }
    } catch (cause) {
      throw new StoreError("IncompleteBody", undefined, { cause });
    }
    if (seen !== size) throw new StoreError("IncompleteBody");
  }
  return fromIterable(chunks(), () => stream.destroy());
}

export function toPayload(stream: Readable, options: HeaderMap, metadata: HeaderMap): Payload {
  const length = metadata["content-length"];
  if (length === undefined) throw new StoreError("MissingContentLength", "metadata needs a content-length.");
  if (!/^\d{1,15}$/.test(length)) throw new StoreError("InvalidArgument", "content-length must be a whole number.");
  const md5 = options["content-md5"];
  if (md5 !== undefined && !/^[A-Za-z\d+/]{22}==$/.test(md5)) throw new StoreError("InvalidDigest");
  return {
    body: exactly(Number(length), stream),
    size: Number(length),
    digests: md5 ? ["MD5"] : [],
    verify(digests) {
      if (md5 && md5 !== hexToBase64(digests.MD5)) throw new StoreError("BadDigest");
      return undefined;
    },
  };
}
