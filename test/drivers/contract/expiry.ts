import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  beginUpload,
  completionOf,
  EVERYTHING,
  expectBytes,
  infoOf,
  PLAIN,
  put,
  putParts,
  rejectsWith,
  sourceOf,
} from "../fixtures.js";

const until = (deleteAt: number) => ({ attributes: { ...PLAIN.attributes, deleteAt } });

export function expiryCases(subject) {
  test("an expired object is gone before it is removed", async () => {
    const { driver, bucket, at } = subject;
    const past = until(Date.now() - 1);
    for (const key of ["a", "dead/1", "mixed/1", "mixed/2", "mixed/3"]) await put(driver, at(key), "old", past);
    await put(driver, at("mixed/4"), "live", until(Date.now() + 3_600_000));
    await driver.copyObject(await sourceOf(driver, at("mixed/4")), at("copy"), past);
    const upload = await beginUpload(driver, at("joined"), past);
    await driver.completeUpload(upload, completionOf(await putParts(driver, upload, [Buffer.from("x")])));

    await rejectsWith(infoOf(driver, at("a")), "NoSuchKey");
    for (const range of [undefined, { start: 99 }])
      await rejectsWith(driver.readObject(at("a"), { range }), "NoSuchKey");
    const list = (query) => driver.listObjects(bucket, { ...EVERYTHING, limit: 1, ...query });
    for (const detailed of [false, true]) expect((await list({ detailed })).items).toMatchObject([{ key: "mixed/4" }]);
    expect(await list({ delimiter: "/" })).toEqual({ items: [], prefixes: ["mixed/"] });
    expect(await list({ delimiter: "d/" })).toEqual({ items: [], prefixes: ["mixed/"] });
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 1, bytes: 4 });

    await rejectsWith(put(driver, at("a"), "new", { conditions: { ifMatch: "*" } }), "NoSuchKey");
    await put(driver, at("a"), "new", { conditions: { ifNoneMatch: "*" } });
    await expectBytes(driver.readObject(at("a"), {}), "new");
    await rejectsWith(driver.deleteBucket(bucket), "BucketNotEmpty");
  });

  test("an object that expires after it was seen cannot be copied, and does not keep its bucket", async () => {
    const { driver, bucket, at } = subject;
    const deleteAt = Date.now() + 1000;
    await put(driver, at("k"), "brief", until(deleteAt));
    const source = await sourceOf(driver, at("k"));
    await sleep(deleteAt - Date.now() + 5);
    await rejectsWith(driver.copyObject(source, at("copy"), PLAIN), "ConditionalRequestConflict");
    await driver.deleteBucket(bucket);
    expect(await driver.findBucket(bucket.name, bucket.account)).toBeUndefined();
  });

  test("removal spares the same bytes written again, before it or during it", async () => {
    const { driver, bucket, at } = subject;
    const keys = [..."abcdef"];
    for (const key of keys) await put(driver, at(key), "same", until(Date.now() - 1));
    await put(driver, at("a"), "same");
    const sweep = async () => {
      for (let more = true; more; ) more = await driver.removeExpired(4);
    };
    await Promise.all([sweep(), sweep(), ...keys.slice(1).map((key) => put(driver, at(key), "same"))]);
    expect(await driver.removeExpired(1)).toBe(false);
    expect((await driver.listObjects(bucket, EVERYTHING)).items.map(({ key }) => key)).toEqual(keys);
  });
}
