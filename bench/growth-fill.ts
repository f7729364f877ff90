import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { finished } from "node:stream/promises";
import { promisify } from "node:util";
import { hashHex } from "../src/base/digests.js";
import { ROOT_ACCOUNT } from "../src/base/model.js";
import { uncheckedPayload } from "../src/base/payload.js";
import { catalogPath } from "../workers/catalog/format.js";
import { withDriver } from "./offline-driver.js";

export const BUCKET = "growth";
/** The same at every size, so that a page with a delimiter has the same shape. */
export const FOLDERS = 4096;

const OBJECT_BYTES = 4096;
const WRITES_IN_FLIGHT = 4096;
const PROGRESS_STEP = 100_000;

/** Neighbouring indexes land far apart, so the catalog is as scattered as a real one. */
export function keyAt(index: number): string {
  return `${(index % FOLDERS).toString(16).padStart(3, "0")}/${hashHex("md5", String(index))}`;
}

export function bodyAt(index: number): string {
  return createHash("shake128", { outputLength: (OBJECT_BYTES * 3) / 4 })
    .update(String(index))
    .digest("base64url");
}

/** Writes objects 0 to `count` - 1 where a server started on `folder` finds them, unless an earlier run has. */
export async function fill(folder: string, count: number): Promise<void> {
  const stamp = join(folder, "filled");
  if (existsSync(stamp)) return;
  const root = join(folder, "data");
  await mkdir(root, { recursive: true });
  await withDriver(root, async (driver) => {
    const started = performance.now();
    const wanted = { account: ROOT_ACCOUNT, name: BUCKET, settings: {}, exclusive: true, limit: 1 };
    const bucket = (await driver.findBucket(BUCKET, ROOT_ACCOUNT)) ?? (await driver.createBucket(wanted)).bucket;
    let next = 0;
    const write = async (): Promise<void> => {
      while (next < count) {
        const index = next++;
        const payload = uncheckedPayload(Buffer.from(bodyAt(index)));
        await driver.putObject({ bucket, key: keyAt(index) }, payload, { attributes: { headers: {}, metadata: {} } });
        if ((index + 1) % PROGRESS_STEP === 0 || index + 1 === count) {
          console.error(`Stored ${index + 1} of ${count} in ${((performance.now() - started) / 1000).toFixed(0)} s`);
        }
      }
    };
    await Promise.all(Array.from({ length: WRITES_IN_FLIGHT }, write));
  });
  await writeFile(stamp, "");
}

export async function dropFromPageCache(folder: string): Promise<void> {
  await promisify(execFile)("dd", [`if=${catalogPath(join(folder, "data"))}`, "iflag=nocache", "count=0"]);
}

/** A kernel may drop idle pages, and more of the larger store's. The turn would then measure the disk. */
export function readIntoPageCache(folder: string): Promise<void> {
  return finished(createReadStream(catalogPath(join(folder, "data")), { highWaterMark: 2 ** 22 }).resume());
}
