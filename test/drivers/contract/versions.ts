import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { traits } from "../../support/backend.js";
import {
  beginUpload,
  completionOf,
  EVERYTHING,
  expectBytes,
  infoOf,
  MiB,
  PLAIN,
  put,
  putMultipart,
  rejectsWith,
  sourceOf,
} from "../fixtures.js";

export function versionCases(subject) {
  async function setVersioning(versioning) {
    const { driver, bucket } = subject;
    await driver.updateBucket(bucket, (settings) => ({ ...settings, versioning }));
    subject.bucket = await driver.findBucket(bucket.name, bucket.account);
  }
  const version = (versionId) => ({ ...subject.at("k"), versionId });
  const write = async (text, options = {}) => (await put(subject.driver, subject.at("k"), text, options)).versionId;
  const listed = async () => (await subject.driver.listVersions(subject.bucket, EVERYTHING)).items;

  test("each write is kept, and deleting the latest brings back the one before", async () => {
    const { driver, at } = subject;
    expect(await write("before")).toBeUndefined();
    await setVersioning("Enabled");
    expect((await infoOf(driver, at("k"))).versionId).toBe("null");
    const [first, second] = [await write("one"), await write("two")];
    await expectBytes(driver.readObject(version("null"), {}), "before");
    await expectBytes(driver.readObject(version(first), { range: { start: 1 } }), "ne");
    expect(await driver.deleteObject(version(second), {})).toEqual({ versionId: second });
    await rejectsWith(infoOf(driver, version(second)), "NoSuchVersion");
    expect((await infoOf(driver, at("k"))).versionId).toBe(first);
  });

  test("a delete marker hides the key until it is removed", async () => {
    const { driver, at } = subject;
    await setVersioning("Enabled");
    await write("one");
    const marker = await driver.deleteObject(at("k"), {});
    expect(marker).toEqual({ deleteMarker: true, versionId: expect.any(String) });
    const headers = traits.describesMarkers ? { headers: { "x-amz-version-id": marker.versionId } } : {};
    await expect(infoOf(driver, at("k"))).rejects.toMatchObject({ code: "NoSuchKey", ...headers });
    await rejectsWith(
      infoOf(driver, version(marker.versionId)),
      traits.describesMarkers ? "MethodNotAllowed" : "NoSuchVersion",
    );
    expect((await driver.listObjects(subject.bucket, EVERYTHING)).items).toEqual([]);
    await rejectsWith(driver.deleteBucket(subject.bucket), "BucketNotEmpty");
    expect(await driver.deleteObject(version(marker.versionId), {})).toEqual(marker);
    await expectBytes(driver.readObject(at("k"), {}), "one");
  });

  test("while suspended, writes and deletes replace only the null version", async () => {
    const { driver, at } = subject;
    await write("before");
    await setVersioning("Enabled");
    const kept = await write("kept");
    await setVersioning("Suspended");
    await write("one");
    await write("three");
    expect(await listed()).toMatchObject([{ versionId: "null", size: 5, isLatest: true }, { versionId: kept }]);
    expect(await driver.deleteObject(at("k"), {})).toEqual({ versionId: "null", deleteMarker: true });
    expect(await listed()).toMatchObject([{ versionId: "null", deleteMarker: true }, { versionId: kept }]);
    await expectBytes(driver.readObject(version(kept), {}), "kept");
  });

  test("an old version is copied, whole and as a part", async () => {
    const { driver, at } = subject;
    await setVersioning("Enabled");
    const old = version(await write("old"));
    await write("new");
    await driver.copyObject(await sourceOf(driver, old), at("copy"), PLAIN);
    const upload = await beginUpload(driver, at("joined"));
    const part = await driver.copyPart(upload, 1, await sourceOf(driver, old), undefined);
    await driver.completeUpload(upload, completionOf([part]));
    for (const key of ["copy", "joined"]) await expectBytes(driver.readObject(at(key), {}), "old");
  });

  test("each version keeps its own parts", async () => {
    const { driver, at } = subject;
    await setVersioning("Enabled");
    const { versionId } = await putMultipart(driver, at("k"), [randomBytes(5 * MiB), randomBytes(7)]);
    await putMultipart(driver, at("k"), [randomBytes(9)]);
    await driver.deleteObject(at("k"), {});
    const { parts } = await driver.readObject(version(versionId), { headOnly: true, withParts: true });
    expect(parts.map(({ size }) => size)).toEqual([5 * MiB, 7]);
  });

  test("expiry leaves a marker and keeps the version", async () => {
    const { driver, at } = subject;
    await setVersioning("Enabled");
    const versionId = await write("kept", { attributes: { ...PLAIN.attributes, deleteAt: Date.now() - 1 } });
    await rejectsWith(infoOf(driver, at("k")), "NoSuchKey");
    await driver.removeExpired(100);
    expect(await listed()).toMatchObject([{ deleteMarker: true }, { versionId }]);
    await expectBytes(driver.readObject(version(versionId), {}), "kept");
  });

  test("pages of any size add up to a model of seeded writes and deletes", async () => {
    const { driver, at } = subject;
    await setVersioning("Enabled");
    const keys = ["a", "a b", "b-1", "b-2", "c/1", "c/2", "d"];
    const stacks = new Map<string, object[]>(keys.map((key) => [key, []]));
    let seed = 5;
    const random = (below: number) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed % below;
    };
    for (const key of [...keys, ...Array.from({ length: 20 }, () => keys[random(keys.length)])]) {
      const deleteMarker = stacks.get(key)!.length > 0 && random(3) === 0;
      const { versionId } = await (deleteMarker ? driver.deleteObject(at(key), {}) : put(driver, at(key), key));
      stacks.get(key)!.unshift({ key, versionId, deleteMarker });
    }
    for (const [delimiter, folders] of [
      ["", []],
      ["/", ["c/"]],
      ["-", ["b-"]],
    ] as const) {
      const expected = keys
        .filter((key) => !folders.some((folder) => key.startsWith(folder)))
        .flatMap((key) => stacks.get(key)!.map((entry, index) => ({ ...entry, isLatest: index === 0 })));
      for (const limit of [1, 4, 1000]) {
        const found: any = { items: [], prefixes: [] };
        for (let query: any = { ...EVERYTHING, delimiter, limit }; query.after !== undefined; ) {
          const { items, prefixes, next } = await driver.listVersions(subject.bucket, query);
          if (next !== undefined) expect(items.length + prefixes.length).toBe(limit);
          found.items.push(...items);
          found.prefixes.push(...prefixes);
          const last = items.at(-1);
          query = { ...query, after: next, afterVersionId: last?.key === next ? last?.versionId : undefined };
        }
        expect(found).toMatchObject({ items: expected, prefixes: folders });
      }
    }
  });
}
