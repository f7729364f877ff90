// Each operation of several steps is cut off at each of its writes to the backend, and then tried again.
import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { checksummedPayload } from "../../dist/src/base/payload.js";
import { completeUpload } from "../../dist/src/store/multipart.js";
import {
  beginUpload,
  EVERYTHING,
  expectBytes,
  newBucket,
  PLAIN,
  put,
  sourceOf,
  uniqueName,
} from "../drivers/fixtures.js";
import { useScenes } from "./scene.js";
import { failure } from "./stand-in.js";

const newScene = useScenes();
const MAX_STEPS = 20;
const tags = [{ key: "a", value: "b" }];
const tagged = { attributes: { ...PLAIN.attributes, tags } };
const listed = (driver, account, prefix) => driver.listBuckets(account, { ...EVERYTHING, prefix });
const readAll = (driver, object) =>
  driver.readObject(object, { headOnly: true, withChecksum: true, withTags: true, withParts: true });

/** Each prepares a case, and gives the operation and what must hold after its second try. */
const OPERATIONS: Record<string, (driver) => Promise<[() => Promise<any>, (result) => Promise<void>]>> = {
  async "completing an upload"(driver) {
    const object = { bucket: await newBucket(driver), key: "k" };
    const upload = await beginUpload(driver, object, {
      ...tagged,
      checksum: { algorithm: "CRC32", type: "COMPOSITE" },
    });
    const part = await driver.putPart(upload, 1, checksummedPayload(Buffer.from("part"), 4, "CRC32"));
    return [
      () => completeUpload({ driver }, upload, { parts: [part] }),
      async ({ etag, checksum }) => {
        const read = await readAll(driver, object);
        expect(read).toMatchObject({ info: { etag, checksum, attributes: { tags } }, parts: [{ size: 4 }] });
        expect(checksum.value).toMatch(/-1$/);
      },
    ];
  },
  async "a large PUT with a checksum"(driver) {
    const [object, bytes] = [{ bucket: await newBucket(driver), key: "k" }, randomBytes(100_000)];
    return [
      () => driver.putObject(object, checksummedPayload(bytes, bytes.length, "SHA1"), PLAIN),
      async ({ checksum }) => expect((await readAll(driver, object)).info.checksum).toEqual(checksum),
    ];
  },
  async "a copy with tags and an expiry time"(driver) {
    const source = { bucket: await newBucket(driver), key: "source" };
    const [target, attributes] = [
      { ...source, key: "k" },
      { ...tagged.attributes, deleteAt: Date.now() + 3_600_000 },
    ];
    await put(driver, source, "bytes");
    return [
      async () => driver.copyObject(await sourceOf(driver, source), target, { attributes }),
      async () => {
        expect((await readAll(driver, target)).info.attributes).toMatchObject(attributes);
        await expectBytes(driver.readObject(target, {}), "bytes");
      },
    ];
  },
  ...Object.fromEntries(
    [
      ["making a bucket", uniqueName],
      ["making a container", () => `${uniqueName()} Files`],
    ].map(([title, newName]: any) => [
      title,
      async (driver) => {
        const [name, settings] = [newName(), { tags, metadata: { kept: "yes" } }];
        return [
          () => newBucket(driver, { account: "app", name, settings, exclusive: false }),
          async (bucket) => {
            expect(await listed(driver, "app", name)).toMatchObject([{ name, settings }]);
            expect(await driver.currentSettings(bucket)).toMatchObject(settings);
            expect(await listed(driver, "root", name)).toEqual([]);
          },
        ];
      },
    ]),
  ),
  async "changing a bucket's settings"(driver) {
    const bucket = await newBucket(driver);
    const settings = { tags, versioning: "Enabled", metadata: { kept: "yes" } };
    return [
      () => driver.updateBucket(bucket, () => settings),
      async () => expect(await driver.currentSettings(bucket)).toMatchObject(settings),
    ];
  },
  async "deleting a bucket"(driver) {
    const bucket = await newBucket(driver, { account: "app", settings: { metadata: { old: "yes" } } });
    const { name } = bucket;
    return [
      async () => (await driver.findBucket(name, "app")) && driver.deleteBucket(bucket),
      async () => {
        expect([await listed(driver, "app", name), await driver.findBucket(name, "app")]).toEqual([[], undefined]);
        await newBucket(driver, { account: "app", name });
        expect((await driver.findBucket(name, "app")).settings).toEqual({});
      },
    ];
  },
  async "deleting a bucket whose name another account then takes"(driver) {
    const bucket = await newBucket(driver, { account: "app" });
    const { name } = bucket;
    return [
      async () => (await driver.findBucket(name, "app")) && driver.deleteBucket(bucket),
      async () => {
        await newBucket(driver, { account: "next", name });
        expect((await driver.findBucket(name, "app")).account).toBe("next");
        expect(await listed(driver, "app", name)).toEqual([]);
      },
    ];
  },
};

test.each(Object.keys(OPERATIONS))("%s can be cut off at any step and tried again", async (name) => {
  const scene = await newScene();
  const driver = await scene.driver();
  const cases: (() => Promise<void>)[] = [];
  // The first round is not cut, so that the probes are over.
  for (let cutAt = -1, wasCut = true; wasCut && cutAt < MAX_STEPS; cutAt++) {
    const [operation, check] = await OPERATIONS[name](driver);
    let writes = 0;
    // Nothing more reaches the backend, as if the gateway had been killed.
    scene.standIn.quirk = (call) => {
      if (call.method !== "GET" && call.method !== "HEAD") writes++;
      return cutAt >= 0 && writes > cutAt ? failure(403, "InvalidAccessKeyId") : undefined;
    };
    const first = await operation().catch((error) => error);
    wasCut = cutAt < 0 || writes > cutAt;
    scene.standIn.quirk = undefined;
    if (cutAt >= 0 && wasCut) expect(first).toMatchObject({ code: "ServiceUnavailable" });
    cases.push(async () => check(first instanceof Error ? await operation() : first));
  }
  expect(cases.length).toBeGreaterThan(3);
  expect(cases.length).toBeLessThan(MAX_STEPS);
  await Promise.all(cases.map((run) => run()));
});
