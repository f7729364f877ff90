import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import {
  beginUpload,
  bytesOf,
  EVERYTHING,
  md5,
  newBucket,
  put,
  putMultipart,
  putParts,
  sourceOf,
} from "../../drivers/fixtures.js";
import { query } from "../../maintenance/rig.js";
import type { Random } from "../support/random.js";
import type { Product } from "./product.js";

const SMALL_OBJECTS = 120;
const RECORDS = ["account-metadata/root", "cdn/root/plain", "cdn-id/7"];

export interface Read {
  /** How `check` and the log name what it reads. */
  about: { bucket?: string; key?: string; versionId?: string; uploadId?: string; record?: string };
  range?: { start: number; end: number };
  /** A listing checks no rows, so it has to be right only after the repair. */
  isListing?: boolean;
}

const attributesFor = (note: string) => ({
  attributes: { headers: { "content-type": "text/plain" }, metadata: { note }, tags: [{ key: "kind", value: note }] },
});

/** Half of the writes. Each half has every kind of thing, so both the catalog and its log do. */
async function fillHalf(driver, random: Random, half: string, reads: Read[]) {
  const plain = await newBucket(driver, { name: "plain" });
  const versions = await newBucket(driver, { name: "versions" });
  const other = await newBucket(driver, { name: `other-${half}`, settings: { metadata: { half } } });
  const write = async (bucket, key: string, size: number) => {
    const { versionId } = await put(driver, { bucket, key }, random.bytes(size), attributesFor(key));
    reads.push({ about: { bucket: bucket.name, key } });
    if (bucket === versions) reads.push({ about: { bucket: bucket.name, key, versionId: versionId ?? "null" } });
  };
  const smallSize = (index: number) => (index % 20 === 0 ? random.between(4000, 20_000) : random.between(0, 300));
  const indexes = Array.from({ length: SMALL_OBJECTS / 2 }, (_, index) => index);
  await Promise.all(indexes.map((index) => write(index % 6 ? plain : other, `é/${index}-${half}`, smallSize(index))));

  await write(plain, `large-${half}`, 200_000);
  reads.push({ about: { bucket: "plain", key: `large-${half}` }, range: { start: 70_000, end: 140_000 } });
  await putMultipart(driver, { bucket: plain, key: `joined-${half}` }, [70_000, 140_000, 900].map(random.bytes));
  reads.push({ about: { bucket: "plain", key: `joined-${half}` } });
  reads.push({ about: { bucket: "plain", key: `joined-${half}` }, range: { start: 69_000, end: 71_000 } });
  for (const key of [`large-${half}`, `joined-${half}`, `é/1-${half}`]) {
    const source = await sourceOf(driver, { bucket: plain, key });
    await driver.copyObject(source, { bucket: other, key }, attributesFor("copy"));
    reads.push({ about: { bucket: other.name, key } });
  }

  if (!versions.settings.versioning) for (const key of ["a", "b", "c"]) await write(versions, key, 50);
  await driver.updateBucket(versions, (settings) => ({ ...settings, versioning: "Enabled" }));
  await Promise.all(indexes.slice(0, 24).map((index) => write(versions, "abcdef"[index % 6], index ? 80 : 70_000)));
  await driver.deleteObject({ bucket: versions, key: half === "first" ? "b" : "e" }, {});
  await write(plain, "overwritten", 66_000);
  await write(plain, `deleted-${half}`, 10);
  await driver.deleteObject({ bucket: plain, key: `deleted-${half}` }, {});

  const upload = await beginUpload(driver, { bucket: plain, key: `open-${half}` });
  await putParts(driver, upload, [66_000, 100].map(random.bytes));
  reads.push({ about: { bucket: "plain", key: upload.key, uploadId: upload.uploadId }, isListing: true });
  reads.push({ about: { bucket: "plain", key: upload.key, uploadId: upload.uploadId } });
  for (const record of RECORDS) await driver.changeRecord(record, () => ({ half, record }));
  reads.push(...RECORDS.map((record) => ({ about: { record } })));
  reads.push(...[plain, versions, other].map(({ name }) => ({ about: { bucket: name }, isListing: true })));
}

async function answerOf(driver, { about: { bucket: name, key, versionId, uploadId, record }, range, isListing }: Read) {
  if (record) return (await driver.getRecord(record)) ?? "no record";
  const bucket = await driver.findBucket(name, "root");
  if (!bucket) return "NoSuchBucket";
  if (uploadId && !isListing) return driver.getUpload({ bucket, key, uploadId });
  if (uploadId) return driver.listParts({ bucket, key, uploadId }, { after: 0, limit: 10 });
  if (key === undefined) {
    const lists = ["listObjects", "listVersions", "listUploads"].map((list) => driver[list](bucket, EVERYTHING));
    return Promise.all([bucket, driver.bucketUsage(bucket), ...lists]);
  }
  const read = await driver.readObject({ bucket, key, versionId }, { range, withParts: true });
  return [read.info, read.parts, md5(await bytesOf(read))];
}

export const FAILED = "failed";

/** "No such key" is an answer, which can be wrong. Only what a client would see as a 5xx is `FAILED`. */
export function perform(driver, read: Read): Promise<string> {
  return answerOf(driver, read).then(JSON.stringify, (error) =>
    /^(NoSuch|MethodNotAllowed)/.test(error.code) ? JSON.stringify(error.code) : FAILED,
  );
}

/** One store as a stop and as a kill leave it, its backup and one from halfway, and the right answer to each read. */
export async function fillStore(product: Product, folder: string, random: Random) {
  const [stopped, killed] = ["stopped", "killed"].map((name) => join(folder, name));
  const backUp = (name: string) => {
    const line = ["dist/src/cli/bin.cjs", "backup", "--data", stopped, join(folder, name)];
    execFileSync(process.execPath, line, { stdio: "pipe" });
    return join(folder, name);
  };
  const all: Read[] = [];
  const first = await product.start(stopped);
  await fillHalf(first.driver, random, "first", all).finally(first.stop);
  const earlierBackup = backUp("earlier");
  const { driver, stop } = await product.start(stopped);
  try {
    await fillHalf(driver, random, "second", all);
    const reads = [...new Map(all.map((read) => [JSON.stringify(read), read])).values()];
    const answers = await Promise.all(reads.map((read) => perform(driver, read)));
    const backup = backUp("backup");
    // With no garbage left, nothing changes during the copy.
    await vi.waitUntil(() => query(stopped, "SELECT file FROM garbage").length === 0, { timeout: 30_000 });
    execFileSync("cp", ["-a", stopped, killed]);
    rmSync(join(killed, "cistern.db-shm"));
    return { states: [stopped, killed], backup, earlierBackup, reads, answers };
  } finally {
    await stop();
  }
}

export type Store = Awaited<ReturnType<typeof fillStore>>;
