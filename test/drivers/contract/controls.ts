import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { traits } from "../../support/backend.js";
import {
  beginUpload,
  completionOf,
  expectBytes,
  newBucket,
  PLAIN,
  put,
  putParts,
  rejectsWith,
  SIZES,
  sourceOf,
  streamed,
} from "../fixtures.js";

const HOUR_MS = 3_600_000;
const TAGS = [{ key: "a b", value: `c=d+${traits.tagLetter}` }];
const PUBLIC = [{ to: { group: "AllUsers" }, permission: "READ" }];
const having = (controls) => ({ attributes: { ...PLAIN.attributes, ...controls } });
const retained = (mode, hours = 1) => ({ mode, until: Math.floor(Date.now() / 1000) * 1000 + hours * HOUR_MS });

export function controlCases(subject) {
  const controlsOf = async (object) =>
    (await subject.driver.readObject(object, { headOnly: true, withTags: true, withGrants: true })).info.attributes;
  const change = async (object, set, options = {}) =>
    subject.driver.changeControls(await sourceOf(subject.driver, object), { set, ...options });
  const lockedKey = async (objectLock = {}) => ({
    bucket: await newBucket(subject.driver, { settings: { versioning: "Enabled", objectLock } }),
    key: "k",
  });

  test("tags and grants are written, replaced and removed, each without the other", async () => {
    const object = subject.at("k");
    await put(subject.driver, object, "x", having({ tags: TAGS, grants: PUBLIC }));
    expect(await controlsOf(object)).toMatchObject({ tags: TAGS, grants: PUBLIC });
    await change(object, { grants: undefined });
    expect(await controlsOf(object)).toEqual({ ...(await controlsOf(object)), tags: TAGS, grants: undefined });
    await change(object, { tags: undefined });
    const { tags, grants } = await controlsOf(object);
    expect([tags, grants]).toEqual([undefined, undefined]);
  });

  test("a later ACL outlives a change of tags, and not a rewrite of the same bytes", async () => {
    const object = subject.at("k");
    await put(subject.driver, object, "x");
    await change(object, { grants: PUBLIC });
    await change(object, { tags: TAGS });
    expect((await controlsOf(object)).grants).toEqual(PUBLIC);
    await put(subject.driver, object, "x");
    expect((await controlsOf(object)).grants).toBeUndefined();
  });

  test("an object that changed since it was seen keeps its controls", async () => {
    const { driver, at } = subject;
    await put(driver, at("k"), "old");
    const seen = await sourceOf(driver, at("k"));
    await put(driver, at("k"), "new");
    for (const set of [{ grants: PUBLIC }, { tags: TAGS }]) {
      await rejectsWith(driver.changeControls(seen, { set }), "ConditionalRequestConflict");
    }
  });

  test("a copy and an upload have the controls that they were given, and no others", async () => {
    const { driver } = subject;
    const object = await lockedKey();
    const controls = { tags: TAGS, grants: PUBLIC, retention: retained("GOVERNANCE"), legalHold: true };
    const upload = await beginUpload(driver, object, having(controls));
    await driver.completeUpload(upload, completionOf(await putParts(driver, upload, [Buffer.from("x")])));
    const source = await sourceOf(driver, object);
    await driver.copyObject(source, { ...object, key: "with" }, having(controls));
    await driver.copyObject(source, { ...object, key: "without" }, PLAIN);
    for (const key of ["k", "with"]) expect(await controlsOf({ ...object, key })).toMatchObject(controls);
    const bare = await controlsOf({ ...object, key: "without" });
    expect(Object.keys(controls).filter((name) => bare[name])).toEqual([]);
  });

  test("a bucket keeps its tags and lifecycle rules", async () => {
    const { driver, bucket } = subject;
    const rule = { id: "r", enabled: true, filter: { prefix: "logs/", tags: TAGS }, expiration: { days: 3 } };
    const update = (patch) => driver.updateBucket(bucket, (settings) => ({ ...settings, ...patch }));
    await update({ tags: TAGS, lifecycle: [rule] });
    const sized = update({ lifecycle: [{ ...rule, filter: { ...rule.filter, sizeOver: 9 } }] });
    await (traits.lifecycleSizes ? sized : rejectsWith(sized, "NotImplemented"));
    expect(await driver.currentSettings(bucket)).toMatchObject({ tags: TAGS, lifecycle: [rule] });
    await update({ tags: undefined, lifecycle: undefined });
    expect(await driver.currentSettings(bucket)).toEqual({});
  });

  describe.each(SIZES)("%s", (_name, size) => {
    test("a compliance lock can only be lengthened", async () => {
      const { driver } = subject;
      const object = await lockedKey();
      const bytes = randomBytes(size);
      const { versionId } = await driver.putObject(
        object,
        streamed(bytes),
        having({ retention: retained("COMPLIANCE", 2) }),
      );
      const version = { ...object, versionId };
      const bypass = { bypassGovernance: true };
      await rejectsWith(driver.deleteObject(version, bypass), "AccessDenied");
      for (const retention of [undefined, retained("COMPLIANCE"), retained("GOVERNANCE", 3)]) {
        await rejectsWith(change(version, { retention }, bypass), "AccessDenied");
      }
      const retention = retained("COMPLIANCE", 3);
      await change(version, { retention });
      await put(driver, object, "newer");
      await driver.deleteObject(object, {});
      expect(await controlsOf(version)).toMatchObject({ retention });
      await expectBytes(driver.readObject(version, {}), bytes);
    });
  });

  test("a default governance lock yields to a bypass, and a legal hold does not", async () => {
    const { driver } = subject;
    const object = await lockedKey({ defaultRetention: { mode: "GOVERNANCE", days: 1 } });
    const version = { ...object, versionId: (await put(driver, object, "x")).versionId };
    await rejectsWith(driver.deleteObject(version, {}), "AccessDenied");
    await change(version, { legalHold: true });
    await rejectsWith(driver.deleteObject(version, { bypassGovernance: true }), "AccessDenied");
    await change(version, { legalHold: false });
    await driver.deleteObject(version, { bypassGovernance: true });
    await rejectsWith(controlsOf(version), "NoSuchVersion");
  });

  test("a lock needs a bucket with object lock, which cannot be taken back", async () => {
    const { driver, at } = subject;
    await rejectsWith(put(driver, at("k"), "x", having({ legalHold: true })), "InvalidRequest");
    await put(driver, at("k"), "x");
    await rejectsWith(change(at("k"), { retention: retained("GOVERNANCE") }), "InvalidRequest");
    const { bucket } = await lockedKey();
    for (const patch of [{ versioning: "Suspended" }, { objectLock: undefined }]) {
      await rejectsWith(
        driver.updateBucket(bucket, (settings) => ({ ...settings, ...patch })),
        "InvalidBucketState",
      );
    }
  });
}
