import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { expectBytes, MiB, newBucket, PLAIN, put, rejectsWith, sourceOf, streamed } from "../drivers/fixtures.js";
import { bucketWith, download, keysOf, md5, sdk, uploadParts } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { flaky } from "./quirks.js";
import { useScenes } from "./scene.js";
import { type Call, failure, type Quirk } from "./stand-in.js";

const newScene = useScenes();

/** Applies `quirk` to the first request that fits. */
function onFirst(fits: (call: Call) => boolean, quirk: Quirk): Quirk {
  let isUsed = false;
  return (call) => {
    if (isUsed || !fits(call)) return undefined;
    isUsed = true;
    return quirk(call);
  };
}
const losesReply: Quirk = (call) => call.pass().then(() => failure(503, "SlowDown"));

test("while one request in twenty fails, no upload in parts, batch delete or detailed listing does", async () => {
  const scene = await newScene(flaky("retries"));
  const { url, s3, login } = await scene.gateway();
  const keys = Array.from({ length: 500 }, (_, index) => `key-${1000 + index}`);
  const Bucket = await bucketWith(s3, keys);
  const listing = await (await login()).get(`/${Bucket}?format=json`);
  expect(JSON.parse(listing.text).map(({ name }) => name)).toEqual(keys);

  const { Errors, Deleted } = await s3.deleteObjects({ Bucket, Delete: { Objects: keys.map((Key) => ({ Key })) } });
  expect([Errors, Deleted.length]).toEqual([undefined, keys.length]);

  // A streamed body is gone once it is sent, so only the client can send it again.
  const retrying = sdk(url, ROOT_KEY, { maxAttempts: 6 });
  const bodies = [randomBytes(5 * MiB), randomBytes(100)];
  for (const Key of keys.slice(0, 10)) {
    await s3.completeMultipartUpload(await uploadParts(retrying, { Bucket, Key, ChecksumAlgorithm: "CRC32" }, bodies));
    expect(md5((await download(s3, { Bucket, Key })).bytes)).toBe(md5(Buffer.concat(bodies)));
  }
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(keys.slice(0, 10));
}, 180_000);

test("a backend that fails everything gets few retries, and the log few lines", async () => {
  const scene = await newScene();
  const driver = await scene.driver();
  const object = { bucket: await newBucket(driver), key: "k" };
  let requests = 0;
  scene.standIn.quirk = () => failure(503, "SlowDown", { "x-amz-request-id": `ID${++requests}` });
  const began = performance.now();
  await Promise.all(Array.from({ length: 400 }, () => rejectsWith(driver.readObject(object, {}), "SlowDown")));
  const seconds = Math.ceil((performance.now() - began) / 1000);
  expect(requests).toBeGreaterThan(400);
  expect(requests).toBeLessThanOrEqual(400 + 200 + 10 * seconds);
  expect(scene.lines.length).toBeLessThanOrEqual(5 * (seconds + 1));
  expect(scene.lines[0]).toMatchObject({
    message: "The backend failed a request",
    cause: "503 SlowDown",
    backendRequestId: expect.stringMatching(/^ID\d+$/),
    operation: "GET",
    bucket: object.bucket.id,
  });
});

test("a failure through the SDK is logged with its request ID too", async () => {
  const scene = await newScene();
  const driver = await scene.driver();
  const bucket = await newBucket(driver);
  scene.standIn.quirk = onFirst(
    (call) => call.query.has("uploads"),
    () => failure(500, "InternalError", { "x-amz-request-id": "R1" }),
  );
  await driver.createUpload({ bucket, key: "k" }, PLAIN);
  expect(scene.lines).toMatchObject([{ cause: "500 InternalError", backendRequestId: "R1", retrying: true }]);
});

test("a large body that is refused at its start is sent again", async () => {
  const scene = await newScene();
  const driver = await scene.driver();
  const [object, bytes] = [{ bucket: await newBucket(driver), key: "large" }, randomBytes(MiB)];
  scene.standIn.quirk = onFirst(
    (call) => call.key === "large",
    () => failure(503, "SlowDown"),
  );
  await driver.putObject(object, streamed(bytes), PLAIN);
  await expectBytes(driver.readObject(object, {}), bytes);
});

test.each([{}, { range: { start: 5, end: 2 * MiB } }])(
  "a download of %j that breaks off goes on",
  async (options: any) => {
    const scene = await newScene();
    const driver = await scene.driver();
    const [object, bytes] = [{ bucket: await newBucket(driver), key: "k" }, randomBytes(3 * MiB)];
    await put(driver, object, bytes);
    const cut = (meanwhile?: () => Promise<unknown>) =>
      onFirst(
        (call) => call.key === "k",
        async (call) => {
          const answer = await call.pass();
          await meanwhile?.();
          return { ...answer, cutAt: MiB + 1 };
        },
      );
    scene.standIn.quirk = cut();
    await expectBytes(driver.readObject(object, options), options.range ? bytes.subarray(5, 2 * MiB + 1) : bytes);

    scene.standIn.quirk = cut(() => put(driver, object, randomBytes(3 * MiB)));
    await rejectsWith(expectBytes(driver.readObject(object, options), bytes), "ServiceUnavailable");
  },
);

test.each([
  ["a small PUT", (driver, object, options) => put(driver, object, "mine", options)],
  ["a large PUT", (driver, object, options) => driver.putObject(object, streamed(randomBytes(MiB)), options)],
  [
    "a copy",
    async (driver, object, options) =>
      driver.copyObject(await sourceOf(driver, { ...object, key: "source" }), object, options),
  ],
])("%s under a condition succeeds though its reply is lost", async (_, write) => {
  const scene = await newScene();
  const driver = await scene.driver();
  const object = { bucket: await newBucket(driver), key: "lock" };
  await put(driver, { ...object, key: "source" }, "source");
  const options = { ...PLAIN, conditions: { ifNoneMatch: "*" } };
  scene.standIn.quirk = onFirst((call) => call.method === "PUT" && call.key === "lock", losesReply);
  const { etag } = await write(driver, object, options);
  expect((await sourceOf(driver, object)).info.etag).toBe(etag);
  await rejectsWith(write(driver, object, options), "PreconditionFailed");
});

test("a change of a record whose reply is lost counts once, also if another follows it", async () => {
  const scene = await newScene();
  const [first, second] = [await scene.driver(), await scene.driver()];
  const count = (driver) => driver.changeRecord("count", (old = 0) => old + 1);
  await count(first);
  scene.standIn.quirk = onFirst(
    (call) => call.method === "PUT" && call.key === "records/count",
    async (call) => {
      await call.pass();
      await count(second);
      return "drop";
    },
  );
  expect([await count(first), await first.getRecord("count")]).toEqual([2, 3]);
});
