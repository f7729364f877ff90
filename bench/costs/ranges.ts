/** What a few bytes of a large object cost. */
import { fromIterable } from "../../src/base/bytes.js";
import { mapBounded } from "../../src/base/concurrency.js";
import { etagOf } from "../../src/base/multipart-digests.js";
import { uncheckedPayload } from "../../src/base/payload.js";
import { MAX_INLINE_BYTES } from "../../workers/catalog/format.js";
import { type Endpoint, open, send, toWire } from "../client.js";
import { residentBytes } from "../resident-memory.js";
import { type Case, makeBucket, medianTime, NO_ATTRIBUTES, timeOf } from "./case.js";

const MIB = 1024 * 1024;
const RANGE_BYTES = 4096;
/** Large enough to be a file, like a real part, and small enough that 10,000 are soon written. */
const PART_BYTES = MAX_INLINE_BYTES + RANGE_BYTES;
/** The plain object outlasts the buffers of a socket, so that its downloads stall too. */
const PLAIN_MIB = 32;
const PARTS_AT_ONCE = 16;
const STALLED_DOWNLOADS = 200;

async function readRange(endpoint: Endpoint, key: string, start: number): Promise<void> {
  const headers = { range: `bytes=${start}-${start + RANGE_BYTES - 1}` };
  const { length } = await send(endpoint, { method: "GET", key, headers });
  if (length !== RANGE_BYTES) throw new Error(`A range of ${key} has ${length} bytes.`);
}

/** Each lies within one block, near the object's end. */
async function rangeFigures(endpoint: Endpoint, key: string, start: number): Promise<Record<string, number>> {
  const read = () => readRange(endpoint, key, start - (start % RANGE_BYTES));
  return { "first 4 KiB range, ms": await timeOf(read), "later 4 KiB ranges, ms": await medianTime(read) };
}

/** Not the growth, which memory freed by an earlier turn would hide. */
async function memoryOfStalled(pid: number, endpoint: Endpoint, key: string): Promise<number> {
  const downloads = Array.from({ length: STALLED_DOWNLOADS }, () =>
    open(endpoint.url, toWire(endpoint, { method: "GET", key })),
  );
  for (const { request } of downloads) request.end();
  const replies = await Promise.all(downloads.map(({ reply }) => reply));
  const resident = residentBytes(pid);
  for (const reply of replies) reply.on("error", () => {}).destroy();
  return resident / MIB;
}

const parts: Case = {
  input: "parts of an object",
  largest: 10_000,
  async fill(driver, size) {
    const object = { bucket: await makeBucket(driver, "parts"), key: String(size) };
    const upload = { ...object, uploadId: await driver.createUpload(object, NO_ATTRIBUTES) };
    const body = Buffer.alloc(size === 0 ? PLAIN_MIB * MIB : PART_BYTES, "x");
    const numbers = Array.from({ length: Math.max(1, size) }, (_, index) => index + 1);
    const put = await mapBounded(numbers, PARTS_AT_ONCE, (number) =>
      driver.putPart(upload, number, uncheckedPayload(body)),
    );
    await driver.completeUpload(upload, { parts: put, etag: etagOf(put) });
  },
  async measure({ service, pid }, size) {
    const [endpoint, key, last] = [{ ...service, bucket: "parts" }, String(size), Math.max(1, size)];
    return {
      ...(await rangeFigures(endpoint, key, (last - 1) * PART_BYTES)),
      "HEAD of the last part, ms": await medianTime(() =>
        send(endpoint, { method: "HEAD", key, query: `partNumber=${last}` }),
      ),
      "resident with 200 stalled downloads, MiB": await memoryOfStalled(pid, endpoint, key),
    };
  },
};

const file: Case = {
  input: "MiB in one file",
  largest: 2000,
  async fill(driver, size) {
    const chunk = Buffer.alloc(MIB, "x");
    const count = Math.max(1, size);
    async function* chunks(): AsyncGenerator<Buffer> {
      for (let sent = 0; sent < count; sent++) yield chunk;
    }
    const payload = { ...uncheckedPayload(chunk), size: count * MIB, body: fromIterable(chunks()) };
    await driver.putObject({ bucket: await makeBucket(driver, "file"), key: String(size) }, payload, NO_ATTRIBUTES);
  },
  measure: ({ service }, size) =>
    rangeFigures({ ...service, bucket: "file" }, String(size), Math.max(1, size) * MIB - RANGE_BYTES),
};

export const RANGE_CASES = [parts, file];
