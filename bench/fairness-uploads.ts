import { randomBytes } from "node:crypto";
import { unquote } from "../src/base/conditions.js";
import { hashHex } from "../src/base/digests.js";
import { type Endpoint, open, toWire } from "./client.js";

/** Hashed once, so that sending it again costs the client little. */
export interface PreparedBody {
  bytes: Buffer;
  md5: string;
  sha256: string;
}

export function prepareBody(size: number): PreparedBody {
  const bytes = randomBytes(size);
  return { bytes, md5: hashHex("md5", bytes), sha256: hashHex("sha256", bytes) };
}

export async function putPrepared(endpoint: Endpoint, key: string, body: PreparedBody): Promise<void> {
  const { request, reply } = open(endpoint.url, toWire(endpoint, { method: "PUT", key }, body.sha256));
  request.end(body.bytes);
  const etag = unquote((await reply).resume().headers.etag ?? "");
  if (etag !== body.md5) throw new Error(`The ETag of ${key} is ${etag}, but its MD5 is ${body.md5}.`);
}

/** Keeps uploads going for as long as `measure` runs. The bodies alternate, so no store can skip an unchanged write. */
export async function whileUploading<Result>(
  endpoint: Endpoint,
  { connections, bodies }: { connections: number; bodies: PreparedBody[] },
  measure: () => Promise<Result>,
): Promise<{ result: Result; bytesPerSecond: number }> {
  const started = performance.now();
  let measuring = true;
  let bytes = 0;
  const uploads = Array.from({ length: connections }, async (_, connection) => {
    while (measuring) {
      for (const body of bodies) {
        if (!measuring) return;
        await putPrepared(endpoint, `large/${connection}`, body);
        bytes += body.bytes.length;
      }
    }
  });
  const measured = measure().finally(() => {
    measuring = false;
  });
  const [result] = await Promise.all([measured, ...uploads]);
  return { result, bytesPerSecond: bytes / ((performance.now() - started) / 1000) };
}
