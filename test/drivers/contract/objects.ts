import { createHash, randomBytes } from "node:crypto";
import { describe, expect, test, vi } from "vitest";
import { toSource } from "../../../dist/src/base/bytes.js";
import { StoreError } from "../../../dist/src/base/errors.js";
import { traits } from "../../support/backend.js";
import { bytesOf, expectBytes, infoOf, md5, PLAIN, put, rejectsWith, SIZES, streamed } from "../fixtures.js";

export function objectCases(subject) {
  test("a missing key cannot be read, but can be deleted", async () => {
    const { driver, at } = subject;
    await rejectsWith(driver.readObject(at("missing"), {}), "NoSuchKey");
    await rejectsWith(infoOf(driver, at("missing")), "NoSuchKey");
    expect((await driver.deleteObject(at("missing"), {})).deleteMarker).toBeFalsy();
  });

  test("an empty object is stored, and has no range", async () => {
    const { driver, at } = subject;
    const nothing = Buffer.alloc(0);
    const written = await driver.putObject(at("empty"), streamed(nothing, { size: undefined }), PLAIN);
    expect(written).toMatchObject({ size: 0, etag: md5(nothing) });
    await expectBytes(driver.readObject(at("empty"), {}), nothing);
    expect((await driver.readObject(at("empty"), { range: { start: 0 } })).range).toBe("unsatisfiable");
  });

  test("keys that a file system would confuse are distinct", async () => {
    const { driver, at } = subject;
    const keys = [
      "a",
      "a/",
      "a/b",
      "a//b",
      "/a",
      "../x",
      "A",
      " a ",
      "007",
      "7",
      "\u00e9",
      "e\u0301",
      "k".repeat(1024),
    ];
    await Promise.all(keys.map((key) => put(driver, at(key), key)));
    for (const key of keys) await expectBytes(driver.readObject(at(key), {}), key);
  });

  describe.each(SIZES)("%s", (_name, size) => {
    const bytes = randomBytes(size);
    const other = randomBytes(size + 1);
    roundTripCases(subject, bytes);
    snapshotCases(subject, bytes, other);
    failureCases(subject, bytes);
    conditionCases(subject, bytes);
  });
}

function roundTripCases(subject, bytes: Buffer) {
  const size = bytes.length;

  test.each([
    ["whole", { body: bytes }],
    ["streamed", {}],
    ["streamed with no length", { size: undefined }],
  ])("a body that arrives %s comes back with its attributes", async (_how, overrides) => {
    const { driver, at } = subject;
    const attributes = { headers: { "content-type": "image/png" }, metadata: { colour: "blue" }, owner: "guest" };
    const summary = { size, etag: md5(bytes) };
    expect(await driver.putObject(at("key"), streamed(bytes, overrides), { attributes })).toMatchObject(summary);
    expect(bytes.length, "the caller's buffer is still its own").toBe(size);
    const read = await driver.readObject(at("key"), {});
    expect(read.info).toMatchObject({ key: "key", ...summary, attributes });
    expect(Math.abs(read.info.modified - Date.now())).toBeLessThan(60_000);
    expect(read.range).toBeUndefined();
    await expectBytes(read, bytes);
    await expectBytes(driver.readObject(at("key"), { headOnly: true }), "");
  });

  test("the sender sees the digests it asked for, and its checksum is kept", async () => {
    const { driver, at } = subject;
    const sha256 = createHash("sha256").update(bytes).digest();
    const checksum = { algorithm: "SHA256", type: "FULL_OBJECT", value: sha256.toString("base64") };
    const verify = vi.fn(() => checksum);
    const written = await driver.putObject(at("key"), streamed(bytes, { digests: ["MD5", "SHA256"], verify }), PLAIN);
    expect(verify.mock.calls).toMatchObject([[{ MD5: md5(bytes), SHA256: sha256.toString("hex") }]]);
    expect(written.checksum).toEqual(checksum);
    expect((await driver.readObject(at("key"), { headOnly: true, withChecksum: true })).info.checksum).toEqual(
      checksum,
    );
  });

  test("ranges are clamped to the object", async () => {
    const { driver, at } = subject;
    await put(driver, at("key"), bytes);
    for (const [range, start, end] of [
      [{ start: 0, end: 0 }, 0, 0],
      [{ start: 10, end: 15 }, 10, 15],
      [{ start: 1 }, 1, size - 1],
      [{ start: size - 1, end: size + 9 }, size - 1, size - 1],
      [{ suffix: 7 }, size - 7, size - 1],
      [{ suffix: size + 1 }, 0, size - 1],
    ] as const) {
      const read = await driver.readObject(at("key"), { range });
      expect(read).toMatchObject({ range: { start, end }, info: { size } });
      await expectBytes(read, bytes.subarray(start, end + 1));
    }
    const outside = await driver.readObject(at("key"), { range: { start: size } });
    expect(outside).toMatchObject({ range: "unsatisfiable", info: { size } });
  });
}

function snapshotCases(subject, bytes: Buffer, other: Buffer) {
  test("a read that has not begun survives an overwrite", async () => {
    const { driver, at } = subject;
    await put(driver, at("key"), bytes);
    const read = await driver.readObject(at("key"), {});
    await put(driver, at("key"), other);
    await expectBytes(read, bytes);
    await expectBytes(driver.readObject(at("key"), {}), other);
  });

  test("a read under way survives a delete", async () => {
    const { driver, at } = subject;
    await put(driver, at("key"), bytes);
    const body = toSource((await driver.readObject(at("key"), {})).body);
    const head = Buffer.from((await body.read())!);
    await driver.deleteObject(at("key"), {});
    await rejectsWith(infoOf(driver, at("key")), "NoSuchKey");
    await expectBytes({ body }, bytes.subarray(head.length));
  });

  test("among racing writes, every read is one whole version", async () => {
    const { driver, at } = subject;
    await put(driver, at("key"), bytes);
    const write = async (body: Buffer) => {
      for (let turn = 0; turn < 3; turn++) await put(driver, at("key"), body);
    };
    const read = async () => {
      for (let turn = 0; turn < 6; turn++) {
        const found = await driver.readObject(at("key"), {});
        expect(md5(await bytesOf(found))).toBe(found.info.etag);
      }
    };
    await Promise.all([write(bytes), write(other), read()]);
    expect(await driver.bucketUsage(subject.bucket)).toEqual({
      objects: 1,
      bytes: (await infoOf(driver, at("key"))).size,
    });
  });
}

function failureCases(subject, bytes: Buffer) {
  const refuse = () => {
    throw new StoreError("BadDigest");
  };

  test.each([
    ["a stream that its sender refuses", "BadDigest", { verify: refuse }],
    ["a whole body that its sender refuses", "BadDigest", { verify: refuse, body: bytes }],
    ["a body cut short", "IncompleteBody", { size: bytes.length + 5, failure: new StoreError("IncompleteBody") }],
    [
      "a body that fails after its last byte",
      "MalformedTrailerError",
      { failure: new StoreError("MalformedTrailerError") },
    ],
  ])("%s changes nothing", async (_what, code, overrides) => {
    const { driver, bucket, at } = subject;
    await put(driver, at("old"), "kept");
    await rejectsWith(driver.putObject(at("old"), streamed(bytes, overrides), PLAIN), code);
    await rejectsWith(driver.putObject(at("new"), streamed(bytes, overrides), PLAIN), code);
    await expectBytes(driver.readObject(at("old"), {}), "kept");
    await rejectsWith(infoOf(driver, at("new")), "NoSuchKey");
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 1, bytes: 4 });
  });
}

function conditionCases(subject, bytes: Buffer) {
  test.each(["ifNoneMatch", "ifMatch"])("racing writes under %s have one winner", async (condition) => {
    const { driver, at } = subject;
    const value = condition === "ifMatch" ? `"${(await put(driver, at("lock"), "first")).etag}"` : "*";
    const bodies = [0, 1, 2, 3].map((racer) => Buffer.concat([bytes, Buffer.of(racer)]));
    const results = await Promise.allSettled(
      bodies.map((body) => put(driver, at("lock"), body, { conditions: { [condition]: value } })),
    );
    const winners = bodies.filter((_body, racer) => results[racer].status === "fulfilled");
    expect(winners.length).toBe(1);
    for (const result of results) {
      if (result.status === "rejected") {
        expect(["PreconditionFailed", "ConditionalRequestConflict"]).toContain(result.reason.code);
      }
    }
    await expectBytes(driver.readObject(at("lock"), {}), winners[0]);
  });

  test("a write or delete whose condition fails changes nothing", async () => {
    const { driver, at } = subject;
    await rejectsWith(put(driver, at("key"), bytes, { conditions: { ifMatch: "*" } }), "NoSuchKey");
    const { etag } = await put(driver, at("key"), "kept");
    const conditions = { ifMatch: md5(bytes) };
    await rejectsWith(put(driver, at("key"), bytes, { conditions }), "PreconditionFailed");
    await rejectsWith(driver.deleteObject(at("key"), { conditions }), "PreconditionFailed");
    await expectBytes(driver.readObject(at("key"), {}), "kept");
    const deleting = driver.deleteObject(at("key"), { conditions: { ifMatch: etag } });
    if (traits.conditionalDelete) {
      await deleting;
      await rejectsWith(infoOf(driver, at("key")), "NoSuchKey");
    } else {
      await rejectsWith(deleting, "NotImplemented");
      await expectBytes(driver.readObject(at("key"), {}), "kept");
    }
  });
}
