import { randomUUID } from "node:crypto";
import { open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { MessagePort } from "node:worker_threads";
import { type ByteSource, chunksOf, fromIterable } from "../../../src/base/bytes.js";
import { Ingestion } from "../../tasks/ingestion.js";

const READ_BYTES = 256 * 1024;

export interface Spooled {
  source: ByteSource;
  size: number;
  md5: string | undefined;
}

/** For a body whose length or MD5 must be known first. It waits in a file that has no name and so cannot be left behind. */
export async function spool(body: ByteSource, control: MessagePort): Promise<Spooled> {
  const hashing = new Ingestion(control, { digests: ["MD5"] });
  async function* hashed(): AsyncGenerator<Buffer> {
    for await (const chunk of chunksOf(body)) {
      await hashing.write(chunk);
      yield chunk;
    }
  }
  const path = join(tmpdir(), `cistern-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  try {
    await unlink(path);
    await file.writeFile(hashed() as never);
    const md5 = (await hashing.end()).MD5;
    const chunks = file.createReadStream({ start: 0, highWaterMark: READ_BYTES });
    return { md5, size: (await file.stat()).size, source: fromIterable(chunks, () => chunks.destroy()) };
  } catch (error) {
    await file.close();
    throw error;
  } finally {
    hashing.close();
  }
}
