import fc from "fast-check";
import { expect, test } from "vitest";
import { joinCrcs } from "../../dist/src/base/crc.js";
import { Digester, digestsOf, sameSecret } from "../../dist/src/base/digests.js";
import { check } from "./seeded.js";

const CRCS = ["CRC32", "CRC32C", "CRC64NVME"];
const pieces = fc.array(fc.uint8Array({ maxLength: 300, size: "max" }).map(Buffer.from), { maxLength: 6 });

test("the CRCs give their published check values", () => {
  expect(digestsOf(Buffer.from("123456789"), CRCS)).toEqual({
    CRC32: "cbf43926",
    CRC32C: "e3069283",
    CRC64NVME: "ae8b14860a799888",
  });
  expect(digestsOf(Buffer.alloc(4096), CRCS).CRC64NVME).toBe("6482d367eb22b64e");
  expect(digestsOf(Buffer.alloc(4096, 0xff), CRCS).CRC64NVME).toBe("c0ddba7302eca3ac");
});

test("a digest does not depend on how its input is split", () => {
  const names = [...CRCS, "MD5", "SHA1", "SHA256"];
  check(
    fc.property(pieces, (parts) => {
      const digester = new Digester(names);
      for (const part of parts) digester.update(part);
      expect(digester.finish()).toEqual(digestsOf(Buffer.concat(parts), names));
    }),
  );
});

test.each(CRCS)("the joined %s of parts is that of the whole", (name) => {
  const crcOf = (bytes) => Buffer.from(digestsOf(bytes, [name])[name], "hex");
  const holds = (parts) => {
    const sums = parts.map((part) => ({ crc: crcOf(part), size: part.length }));
    expect(joinCrcs(name, sums)).toEqual(crcOf(Buffer.concat(parts)));
  };
  check(fc.property(pieces, holds), 100);
  holds([Buffer.from("head"), Buffer.alloc(5 * 2 ** 20 + 1, "part")]);
});

test("secrets are the same only when equal", () => {
  const text = fc.string({ unit: fc.constantFrom("\0", "a"), maxLength: 3 });
  check(fc.property(text, text, (given, expected) => sameSecret(given, expected) === (given === expected)));
});
