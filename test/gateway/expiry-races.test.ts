import { describe, expect, test } from "vitest";
import { EVERYTHING, expectBytes, infoOf, newBucket, PLAIN, put, rejectsWith } from "../drivers/fixtures.js";
import { allOf, ignoring } from "./quirks.js";
import { useScenes } from "./scene.js";
import { failure } from "./stand-in.js";

const newScene = useScenes();
const expired = () => ({ attributes: { ...PLAIN.attributes, deleteAt: Date.now() } });
const noTimedDelete = ignoring("DELETE", /^x-amz-(if-match-|delete-if-)/);
const noConditionalDelete = ignoring("DELETE", /if-/);

test("with no condition on a DELETE or a PUT, an expiry time is refused", async () => {
  const driver = await (await newScene(allOf(noConditionalDelete, ignoring("PUT", /^if-match$/)))).driver();
  const object = { bucket: await newBucket(driver), key: "k" };
  await rejectsWith(put(driver, object, "x", expired()), "NotImplemented");
  await rejectsWith(infoOf(driver, object), "NoSuchKey");
});

test("with no condition on a DELETE, an expired object is emptied, stays hidden, and goes with its bucket", async () => {
  const scene = await newScene(noConditionalDelete);
  const [first, second] = [await scene.driver(), await scene.driver()];
  const bucket = await newBucket(first);
  for (const key of ["gone", "folder/gone", "lock"]) await put(first, { bucket, key }, "old", expired());
  await put(first, { bucket, key: "empty" }, "");
  await first.removeExpired(100);
  const { Contents } = await scene.direct.listObjects({ Bucket: bucket.id });
  expect(Contents.map(({ Size }) => Size)).toEqual([0, 0, 0, 0]);
  expect(await second.listObjects(bucket, { ...EVERYTHING, delimiter: "/" })).toMatchObject({
    items: [{ key: "empty" }],
    prefixes: [],
  });
  expect((await second.listVersions(bucket, EVERYTHING)).items).toMatchObject([{ key: "empty" }]);
  await rejectsWith(infoOf(second, { bucket, key: "gone" }), "NoSuchKey");

  // An empty lock file has the ETag of an emptied object.
  const locks = [first, second].map((driver) =>
    put(driver, { bucket, key: "lock" }, "", { conditions: { ifNoneMatch: "*" } }),
  );
  const winners = (await Promise.allSettled(locks)).filter(({ status }) => status === "fulfilled");
  expect(winners.length).toBeLessThan(2);
  await put(first, { bucket, key: "gone" }, "", { conditions: { ifNoneMatch: "*" } });
  await expectBytes(second.readObject({ bucket, key: "gone" }, {}), "");

  await rejectsWith(first.deleteBucket(bucket), "BucketNotEmpty");
  for (const key of ["empty", "gone", "lock"]) await first.deleteObject({ bucket, key }, {});
  await first.deleteBucket(bucket);
  expect(await first.findBucket(bucket.name, "root")).toBeUndefined();
});

describe.each([
  ["its own conditions", () => undefined],
  ["no time on a DELETE", noTimedDelete],
  ["no condition on a DELETE", noConditionalDelete],
])("on a backend with %s", (_, quirk) => {
  test.each([undefined, "Enabled"])(
    "another tool's write just before the removal stays: versioning %s",
    async (versioning) => {
      const scene = await newScene(quirk);
      const driver = await scene.driver();
      const object = { bucket: await newBucket(driver, { settings: { versioning } }), key: "k" };
      await put(driver, object, "old", expired());
      scene.standIn.quirk = async (call) => {
        if (call.key !== "k" || call.method === "HEAD") return quirk(call);
        scene.standIn.quirk = quirk;
        await scene.direct.putObject({ Bucket: object.bucket.id, Key: "k", Body: "theirs" });
        return quirk(call);
      };
      await driver.removeExpired(100);
      await expectBytes(driver.readObject(object, {}), "theirs");
    },
  );

  test.each([undefined, "Enabled", "Suspended"])(
    "the same bytes, written as they are removed by a gateway that then dies, stay if acknowledged: versioning %s",
    async (versioning) => {
      const scene = await newScene(quirk);
      const other = await scene.addStandIn(quirk);
      const remover = await scene.driver({ timeoutSeconds: 3 });
      const writer = await scene.driver({ endpoint: other.endpoint });
      const made = await newBucket(writer);
      await put(writer, { bucket: made, key: "k" }, "same", expired());
      if (versioning) await writer.updateBucket(made, () => ({ versioning }));
      const object = { bucket: await writer.findBucket(made.name, "root"), key: "k" };

      let writing: Promise<unknown> | undefined;
      let onLanded = () => {};
      const landed = new Promise<void>((resolve) => (onLanded = resolve));
      other.quirk = async (call) => {
        if (call.method !== "PUT" || call.key !== "k") return quirk(call);
        return call.pass().finally(onLanded);
      };
      scene.standIn.quirk = async (call) => {
        if (writing) return failure(403, "InvalidAccessKeyId");
        if (call.key !== "k" || call.method === "HEAD") return quirk(call);
        writing = put(writer, object, "same").catch((error) => error);
        await landed;
        return quirk(call);
      };
      await remover.removeExpired(100).catch(() => {});
      const result = await writing;
      expect(result).toBeDefined();
      if (result instanceof Error) {
        expect(result).toMatchObject({ code: "ServiceUnavailable" });
        await put(writer, object, "same");
      }
      await expectBytes(writer.readObject(object, {}), "same");
    },
  );
});
