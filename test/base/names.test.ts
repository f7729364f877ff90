import fc from "fast-check";
import { expect, test } from "vitest";
import { checkKey, compareNames, isBucketName, pastPrefix } from "../../dist/src/base/names.js";
import { check } from "./seeded.js";

const unit = fc.constantFrom("\0", "/", "a", "é", "\ud7ff", "\ue000", "\uff5e", "😀", "😁", "\u{10ffff}");
const name = fc.string({ unit, maxLength: 4 });
const byBytes = (left, right) => Buffer.compare(Buffer.from(left), Buffer.from(right));

test("names are ordered by their UTF-8 bytes", () => {
  check(
    fc.property(name, name, (left, right) => Math.sign(compareNames(left, right)) === byBytes(left, right)),
    3000,
  );
});

test("the names from a prefix up to pastPrefix are those that start with it", () => {
  check(
    fc.property(name, name, (prefix, other) => {
      const past = pastPrefix(prefix);
      for (const key of [other, prefix + other]) {
        const between = byBytes(key, prefix) >= 0 && (past === undefined || byBytes(key, past) < 0);
        expect(between).toBe(key.startsWith(prefix));
      }
    }),
    2000,
  );
});

test("a key's limit counts bytes", () => {
  expect(() => checkKey("é".repeat(512))).not.toThrow();
  expect(() => checkKey(`${"é".repeat(512)}a`)).toThrow(expect.objectContaining({ code: "KeyTooLongError" }));
});

test("bucket names follow S3's rules", () => {
  const good = ["abc", "a.b-c", "1.2.3", "a".repeat(63)];
  const bad = ["ab", "a".repeat(64), "Abc", "a_b", "-ab", "ab.", "a..b", "a.-b", "10.0.0.1"];
  expect([...good, ...bad].filter(isBucketName)).toEqual(good);
});
