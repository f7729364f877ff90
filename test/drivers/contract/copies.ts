import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { expectBytes, infoOf, md5, newBucket, PLAIN, put, rejectsWith, SIZES, sourceOf } from "../fixtures.js";

export function copyCases(subject) {
  describe.each(SIZES)("%s", (_name, size) => {
    const bytes = randomBytes(size);
    const attributes = { headers: { "content-type": "text/csv" }, metadata: { copied: "yes" } };

    async function newSource() {
      await put(subject.driver, subject.at("source"), bytes);
      return sourceOf(subject.driver, subject.at("source"));
    }

    test("a copy outlives its source and the source's bucket", async () => {
      const { driver, bucket, at } = subject;
      const target = { bucket: await newBucket(driver), key: "copy" };
      expect(await driver.copyObject(await newSource(), target, { attributes })).toMatchObject({
        size,
        etag: md5(bytes),
      });
      await driver.deleteObject(at("source"), {});
      await driver.deleteBucket(bucket);
      expect((await infoOf(driver, target)).attributes).toMatchObject(attributes);
      await expectBytes(driver.readObject(target, {}), bytes);
      expect(await driver.bucketUsage(target.bucket)).toEqual({ objects: 1, bytes: size });
    });

    test("a source outlives its copy", async () => {
      const { driver, at } = subject;
      await driver.copyObject(await newSource(), at("copy"), PLAIN);
      await driver.deleteObject(at("copy"), {});
      await expectBytes(driver.readObject(at("source"), {}), bytes);
    });

    test("a copy onto itself replaces the attributes and keeps the bytes", async () => {
      const { driver, at } = subject;
      await driver.copyObject(await newSource(), at("source"), { attributes });
      expect((await infoOf(driver, at("source"))).attributes).toMatchObject(attributes);
      await expectBytes(driver.readObject(at("source"), {}), bytes);
    });

    test("a source that changed since it was seen is not copied", async () => {
      const { driver, at } = subject;
      const seen = await newSource();
      await put(driver, at("source"), "changed");
      await rejectsWith(driver.copyObject(seen, at("copy"), PLAIN), "ConditionalRequestConflict");
      await rejectsWith(infoOf(driver, at("copy")), "NoSuchKey");
    });

    test("a copy obeys the conditions on its target", async () => {
      const { driver, at } = subject;
      await put(driver, at("copy"), "kept");
      const options = { ...PLAIN, conditions: { ifNoneMatch: "*" } };
      await rejectsWith(driver.copyObject(await newSource(), at("copy"), options), "PreconditionFailed");
      await expectBytes(driver.readObject(at("copy"), {}), "kept");
    });
  });
}
