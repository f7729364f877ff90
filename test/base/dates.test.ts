import fc from "fast-check";
import { expect, test } from "vitest";
import { httpDate, isoDate, parseDate, wholeSeconds } from "../../dist/src/base/dates.js";
import { check } from "./seeded.js";

test("times are written as Date writes them, and read back", () => {
  check(
    fc.property(fc.integer({ min: 0, max: Date.UTC(9999, 0) }), (time) => {
      expect(httpDate(time)).toBe(new Date(time).toUTCString());
      expect(isoDate(time)).toBe(new Date(time).toISOString());
      expect(parseDate(httpDate(time))).toBe(wholeSeconds(time));
      expect(parseDate(isoDate(time))).toBe(time);
    }),
    2000,
  );
});

test.each([
  "Tue, 06 Sep 2011 15:17:50 GMT",
  "Tue, 6 Sep 2011 15:17:50 GMT",
  "Tue, 06 Sep 2011 15:17:50 +0000",
  "Tuesday, 06-Sep-11 15:17:50 GMT",
  "Tue Sep  6 15:17:50 2011",
  "Tue Sep 06 2011 11:17:50 GMT-0400 (EDT)",
  "2011-09-06T20:47:50+05:30",
  "20110906T151750Z",
])("reads %s", (text) => {
  expect(parseDate(text)).toBe(Date.UTC(2011, 8, 6, 15, 17, 50));
});

test.each(["", "1", "Bad Date", "Wed, 30 Feb 2011 00:00:00 GMT", "20111301T000000Z", "2011-09-06T24:00:00Z"])(
  "does not guess at %j",
  (text) => expect(parseDate(text)).toBeUndefined(),
);
