import fc from "fast-check";
import { expect, test } from "vitest";
import * as url from "../../dist/src/http/url.js";
import { check } from "./seeded.js";

test("any text survives encoding", () => {
  check(
    fc.property(fc.oneof(fc.string(), fc.string({ unit: "binary" })), (text) => {
      expect(url.encodeComponent(text)).toMatch(/^([\w.~-]|%[0-9A-F]{2})*$/);
      expect(url.decodePath(url.encodePath(text))).toBe(text);
      expect(url.parseQuery(`k=${url.encodeComponent(text)}`).get("k")).toBe(text);
      expect(url.fromByteString(url.toByteString(text))).toBe(text);
    }),
  );
});

test("a path keeps its plus and its byte-order mark, and may hold raw UTF-8", () => {
  expect(url.decodePath("%EF%BB%BFa+b/caf\xc3\xa9/\xc3%A9")).toBe("\ufeffa+b/café/é");
  expect(url.encodePath("a b/%2F+")).toBe("a%20b/%252F%2B");
});

test.each(["%", "%4", "%zz", "%ff", "\xff", "%c0%af", "%ed%a0%80"])("%j is an invalid URI", (raw) => {
  expect(() => url.decodePath(raw)).toThrow(expect.objectContaining({ code: "InvalidURI" }));
});

test("in a query a plus is a space and the first value wins", () => {
  expect(Object.fromEntries(url.parseQuery("a=1+2%2B&&acl&a=3&b=c=d"))).toEqual({ a: "1 2+", acl: "", b: "c=d" });
});
