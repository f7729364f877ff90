import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { Automaton } from "../../dist/src/access/policy/automaton.js";
import { Policy } from "../../dist/src/access/policy/policy.js";
import { WildcardLists, wildcard } from "../../dist/src/access/policy/wildcard.js";

afterEach(() => void vi.restoreAllMocks());

const made = (maxLength, ...units) => fc.string({ unit: fc.constantFrom(...units), maxLength });
const fits = (pattern, text) => new RegExp(`^${pattern.replaceAll("?", ".").replaceAll("*", ".*")}$`, "u").test(text);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test("lists of wildcards agree with regular expressions, and do not backtrack", () => {
  const lists = fc.array(fc.array(made(6, "a", "b", "😀", "*", "?"), { maxLength: 5 }), { maxLength: 8 });
  fc.assert(
    fc.property(lists, fc.array(made(7, "a", "b", "c", "😀")), (patterns, texts) => {
      const shared = new WildcardLists();
      const matchers = patterns.map((list) => shared.add(list));
      expect(texts.map((text) => matchers.map((matches) => matches(text)))).toEqual(
        texts.map((text) => patterns.map((list) => list.some((pattern) => fits(pattern, text)))),
      );
    }),
    { numRuns: 1000, seed: 1 },
  );
  expect(wildcard(`${"*a".repeat(200)}b`)("a".repeat(1024))).toBe(false);
});

test("a pattern with more states than can be remembered still gives the right answers", () => {
  const pattern = `*a${"?".repeat(40)}`;
  const matches = wildcard(pattern);
  const letters = fc.array(fc.constantFrom("a", "😀"), { minLength: 100, maxLength: 100 });
  const texts = fc.sample(letters, { numRuns: 1000, seed: 1 }).map((each) => each.join(""));
  expect(texts.map((text) => matches(text))).toEqual(texts.map((text) => fits(pattern, text)));
});

test.each([
  ["one statement", [times(500, (index) => `arn:aws:s3:::b/*.x${index}`)]],
  ["one statement with two stars", [times(500, (index) => `arn:aws:s3:::b/*?x${index}*`)]],
  ["many statements", times(500, (index) => `arn:aws:s3:::b/*?x${index}*`)],
])("long keys take fewer steps than there are keys, under the resources of %s", (_, resources) => {
  const Statement = resources.map((Resource) => ({ Effect: "Deny", Principal: "*", Action: "s3:*", Resource }));
  const policy = new Policy(JSON.stringify({ Statement }), "b");
  const steps = vi.spyOn(Automaton.prototype, "advance");
  const effectOn = (key) => policy.effect({ caller: {}, action: "DeleteObject", resource: { key } });
  expect(new Set(times(200, (index) => effectOn(`${"a".repeat(1000)}${index}`)))).toEqual(new Set([undefined]));
  expect(effectOn(`${"a".repeat(1000)}.x499`)).toBe("Deny");
  expect(steps.mock.calls.length).toBeLessThan(200);
});
