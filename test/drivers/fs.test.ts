import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { closeBody } from "../../dist/src/base/bytes.js";
import { StoreError } from "../../dist/src/base/errors.js";
import { Database } from "../../dist/workers/sqlite/database.js";
import { driverContract } from "./contract.js";
import {
  ACCOUNT,
  beginUpload,
  completionOf,
  expectBytes,
  infoOf,
  MiB,
  newBucket,
  PLAIN,
  put,
  putMultipart,
  putParts,
  rejectsWith,
  sourceOf,
  streamed,
} from "./fixtures.js";

const log = pino({ level: "silent" });
const large = randomBytes(2 * MiB);

const newFolder = () => mkdtemp(join(tmpdir(), "cistern-test-"));
const startHost = (root: string) => startDriverHost({ type: "fs", option: { root } }, log);

async function openFolder(root: string) {
  const host = await startHost(root);
  const driver = await openDriver(host.link().link, log);
  return {
    driver,
    async close() {
      await driver.close();
      await host.close();
    },
  };
}

driverContract("FS", async () => {
  const root = await newFolder();
  const { driver, close } = await openFolder(root);
  return { driver, close: () => close().finally(() => rm(root, { recursive: true })) };
});

describe("the data folder", () => {
  let root: string;
  let driver: any;
  let close: (() => Promise<void>) | undefined;
  let bucket: any;

  const at = (key: string) => ({ bucket, key });
  const blobCount = () =>
    readdirSync(join(root, "blobs"), { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).length;
  const untilBlobCountIs = (count: number) => expect.poll(blobCount, { timeout: 20_000, interval: 20 }).toBe(count);

  async function start() {
    ({ driver, close } = await openFolder(root));
  }
  async function stop() {
    await close?.();
    close = undefined;
  }

  beforeEach(async () => {
    root = await newFolder();
    await start();
    bucket = await newBucket(driver);
  });
  afterEach(async () => {
    await stop();
    await rm(root, { recursive: true });
  });

  test("no file outlasts overwrites, deletes, aborts and failed writes", async () => {
    await put(driver, at("key"), large);
    await put(driver, at("key"), large);
    closeBody((await driver.readObject(at("key"), {})).body);
    await rejectsWith(put(driver, at("key"), large, { conditions: { ifNoneMatch: "*" } }), "PreconditionFailed");
    const cutShort = streamed(large, { failure: new StoreError("IncompleteBody") });
    await rejectsWith(driver.putObject(at("key"), cutShort, PLAIN), "IncompleteBody");
    const verify = () => {
      throw new StoreError("BadDigest");
    };
    await rejectsWith(driver.putObject(at("key"), streamed(large, { verify }), PLAIN), "BadDigest");

    const completed = await beginUpload(driver, at("joined"));
    await putParts(driver, completed, [large]);
    const [used] = await putParts(driver, completed, [large, large]);
    await driver.completeUpload(completed, completionOf([used]));

    const aborted = await beginUpload(driver, at("aborted"));
    await driver.copyPart(aborted, 1, await sourceOf(driver, at("key")), undefined);
    await driver.abortUpload(aborted);
    await rejectsWith(driver.putPart(aborted, 2, streamed(large)), "NoSuchUpload");
    await putParts(driver, await beginUpload(driver, at("forgotten")), [large]);

    expect(blobCount()).toBeGreaterThan(0);
    for (const key of ["key", "joined"]) await driver.deleteObject(at(key), {});
    await driver.deleteBucket(bucket);
    await untilBlobCountIs(0);
  });

  test("the collector spares files that a copy or a download still needs", async () => {
    await put(driver, at("source"), large);
    await driver.copyObject(await sourceOf(driver, at("source")), at("copy"), PLAIN);
    expect(blobCount(), "a copy shares its source's file").toBe(1);
    await putMultipart(driver, at("joined"), [large, large]);
    const download = await driver.readObject(at("joined"), {});
    await put(driver, at("witness"), large);

    // Once the witness's file has gone, the collector has judged the two deletes before it.
    for (const key of ["source", "joined", "witness"]) await driver.deleteObject(at(key), {});
    await untilBlobCountIs(3);
    await expectBytes(driver.readObject(at("copy"), {}), large);
    await expectBytes(download, Buffer.concat([large, large]));
    await driver.deleteObject(at("copy"), {});
    await untilBlobCountIs(0);
  });

  test("objects, unfinished uploads and counts are there after reopening", async () => {
    await put(driver, at("small"), "small", { attributes: { headers: {}, metadata: { kept: "yes" } } });
    await put(driver, at("large"), large);
    const info = await infoOf(driver, at("small"));
    const upload = await beginUpload(driver, at("joined"));
    const parts = await putParts(driver, upload, [large, Buffer.from("end")]);
    await stop();
    await start();

    expect(await driver.findBucket(bucket.name, ACCOUNT)).toEqual(bucket);
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 2, bytes: large.length + 5 });
    expect(await infoOf(driver, at("small"))).toEqual(info);
    await driver.completeUpload(upload, completionOf(parts));
    await expectBytes(driver.readObject(at("small"), {}), "small");
    await expectBytes(driver.readObject(at("large"), {}), large);
    await expectBytes(driver.readObject(at("joined"), {}), Buffer.concat([large, Buffer.from("end")]));
  });

  test("a second host is refused, and the first goes on", async () => {
    await expect(startHost(root)).rejects.toThrow("in use by another");
    await put(driver, at("key"), large);
    await expectBytes(driver.readObject(at("key"), {}), large);
  });

  test("a newer format is refused and left as it is", async () => {
    const pragma = (statement: string) => {
      const database = new Database(join(root, "cistern.db"));
      const value = database.pragma(statement);
      database.close();
      return value as number;
    };
    await put(driver, at("key"), large);
    await stop();
    const current = pragma("user_version");
    pragma(`user_version = ${current + 1}`);
    await expect(startHost(root)).rejects.toThrow(`has format ${current + 1}`);
    expect(pragma("user_version")).toBe(current + 1);

    pragma(`user_version = ${current}`);
    await start();
    await expectBytes(driver.readObject(at("key"), {}), large);
  });
});
