import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { checksummedPayload } from "../../../dist/src/base/payload.js";
import { traits } from "../../support/backend.js";
import { EVERYTHING, expectBytes, PLAIN, put, putMultipart, SIZES, sourceOf, streamed } from "../fixtures.js";

const attributes = {
  headers: { "content-type": "text/csv" },
  metadata: { colour: "blue" },
  deleteAt: Date.UTC(2200, 0),
  manifest: { kind: "dynamic", container: "é", prefix: "a/" },
};

export function attributeCases(subject) {
  const replace = async (key: string, given = attributes) => {
    const { driver, at } = subject;
    await driver.copyObject(await sourceOf(driver, at(key)), at(key), { attributes: given });
  };
  const described = (key: string, options = {}) =>
    subject.driver.readObject(subject.at(key), { headOnly: true, withChecksum: true, ...options });

  test("a detailed listing has the attributes, also just after they are replaced", async () => {
    const { driver, bucket, at } = subject;
    await put(driver, at("a"), "abc", { attributes });
    await put(driver, at("b/c"), "abc");
    const list = () => driver.listObjects(bucket, { ...EVERYTHING, delimiter: "/", limit: 10_000, detailed: true });
    expect(await list()).toMatchObject({ items: [{ key: "a", size: 3, attributes }], prefixes: ["b/"] });
    await replace("a", { ...attributes, metadata: { colour: "red" } });
    expect((await list()).items[0].attributes.metadata).toEqual({ colour: "red" });
  });

  test.each(SIZES)("a %s object copied onto itself keeps its bytes, ETag and checksum", async (_, size) => {
    const { driver, at } = subject;
    const bytes = randomBytes(size);
    const payload = checksummedPayload(streamed(bytes).body, size, "SHA256");
    const { etag, checksum } = await driver.putObject(at("k"), payload, PLAIN);
    expect(checksum.algorithm).toBe("SHA256");
    await replace("k");
    expect((await described("k")).info).toMatchObject({ etag, checksum, attributes });
    await expectBytes(driver.readObject(at("k"), {}), bytes);
  });

  test("a multipart object copied onto itself keeps its ETag and parts", async () => {
    const { etag } = await putMultipart(subject.driver, subject.at("k"), [Buffer.from("only part")]);
    await replace("k");
    expect(await described("k", { partNumber: 1 })).toMatchObject({
      info: { attributes, ...(traits.copiesParts ? { etag, multipart: { parts: 1 } } : { multipart: undefined }) },
      range: { start: 0, end: 8 },
    });
  });
}
