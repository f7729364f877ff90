import fc from "fast-check";
import { expect, test } from "vitest";
import { joinCrcs } from "../../dist/src/base/crc.js";
import { Digester, digestsOf, sameSecret } from "../../dist/src/base/digests.js";
import { CHECKSUM_BYTES } from "../../dist/src/base/model.js";
import { check } from "./seeded.js";

const CRCS = ["CRC32", "CRC32C", "CRC64NVME"];
const pieces = fc.array(fc.uint8Array({ maxLength: 300, size: "max" }).map(Buffer.from), { maxLength: 6 });

test("the CRCs give their published check values", async () => {
  expect(await digestsOf(Buffer.from("123456789"), CRCS)).toEqual({
    CRC32: "cbf43926",
    CRC32C: "e3069283",
    CRC64NVME: "ae8b14860a799888",
  });
  expect((await digestsOf(Buffer.alloc(4096), CRCS)).CRC64NVME).toBe("6482d367eb22b64e");
  expect((await digestsOf(Buffer.alloc(4096, 0xff), CRCS)).CRC64NVME).toBe("c0ddba7302eca3ac");
});

test("a digest depends neither on how its input is split, nor on another stream beside it", async () => {
  const names = Object.keys(CHECKSUM_BYTES);
  const holds = async (parts) => {
    const [digester, other] = [await Digester.create(names), await Digester.create(names)];
    for (const part of parts) {
      digester.update(part);
      other.update(Buffer.from("other"));
    }
    expect(digester.finish()).toEqual(await digestsOf(Buffer.concat(parts), names));
  };
  await check(fc.asyncProperty(pieces, holds));
});

test.each(CRCS)("the joined %s of parts is that of the whole", async (name) => {
  const crcOf = async (bytes) => Buffer.from((await digestsOf(bytes, [name]))[name], "hex");
  const holds = async (parts) => {
    const sums = await Promise.all(parts.map(async (part) => ({ crc: await crcOf(part), size: part.length })));
    expect(joinCrcs(name, sums)).toEqual(await crcOf(Buffer.concat(parts)));
  };
  await check(fc.asyncProperty(pieces, holds), 100);
  await holds([Buffer.from("head"), Buffer.alloc(5 * 2 ** 20 + 1, "part")]);
});

test("secrets are the same only when equal", () => {
  const text = fc.string({ unit: fc.constantFrom("\0", "a"), maxLength: 3 });
  check(fc.property(text, text, (given, expected) => sameSecret(given, expected) === (given === expected)));
});
