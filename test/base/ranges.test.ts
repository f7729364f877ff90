import fc from "fast-check";
import { expect, test } from "vitest";
import { contentRange, parseRange, rangeLength, resolveRange } from "../../dist/src/base/ranges.js";
import { check } from "./seeded.js";

test("a range selects the positions that HTTP says it does", () => {
  const bound = fc.option(fc.nat(24), { nil: "", freq: 3 });
  check(
    fc.property(bound, bound, fc.nat(20), (first, last, size) => {
      const request = parseRange(`bytes=${first}-${last}`);
      if (first === "" ? last === "" : last !== "" && last < first) return void expect(request).toBeUndefined();
      const wanted = Array.from({ length: size }, (_, at) => at).filter((at) =>
        first === "" ? size - at <= last : at >= first && (last === "" || at <= last),
      );
      const range = resolveRange(request, size);
      expect(range).toEqual(wanted.length > 0 ? { start: wanted[0], end: wanted.at(-1) } : "unsatisfiable");
      if (wanted.length > 0) expect(rangeLength(range)).toBe(wanted.length);
    }),
    2000,
  );
});

test.each([undefined, "", "bytes=1-2,4-5", "items=1-2", "bytes=a-b", "bytes=--1"])(
  "%j is no single range",
  (header) => {
    expect(parseRange(header)).toBeUndefined();
  },
);

test("an end beyond all integers is clamped", () => {
  expect(contentRange(resolveRange(parseRange(`bytes=2-${"9".repeat(400)}`), 10), 10)).toBe("bytes 2-9/10");
  expect(contentRange(resolveRange(parseRange("bytes=10-"), 10), 10)).toBe("bytes */10");
});
