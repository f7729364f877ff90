import { expect, test } from "vitest";
import { judge } from "../../dist/bench/guard/verdict.js";

const rates = (...values) => values.map((rate) => ({ rate, p50: 1, p99: 10 }));
const tails = (...values) => values.map((p99) => ({ rate: 100, p50: 1, p99 }));
const steady = rates(100, 100, 100, 100, 100);

test.each([
  ["the same figures", steady, steady, []],
  ["a faster build", steady, rates(200, 200, 200, 200, 200), []],
  ["a loss within the margin", steady, rates(93, 93, 93, 93, 93), []],
  ["a steady loss of rate", steady, rates(85, 86, 84, 85, 85), ["rate"]],
  ["the same median loss in noisy rounds", steady, rates(60, 120, 85, 105, 70), []],
  ["a large loss in noisy rounds", steady, rates(30, 60, 42, 52, 35), ["rate"]],
  ["one bad round", steady, rates(100, 10, 100, 100, 100), []],
  ["a loss while the machine drifts", rates(100, 50, 200), rates(80, 40, 160), ["rate"]],
  ["a tail within the margin", steady, tails(12, 12, 12, 12, 12), []],
  ["a longer tail", steady, tails(14, 14, 15, 14, 13), ["p99"]],
])("%s", (_, baseline, candidate, expected) => {
  const regressed = judge(baseline, candidate).filter((verdict) => verdict.regressed);
  expect(regressed.map(({ figure }) => figure)).toEqual(expected);
});

test("missing rounds are refused", () => {
  expect(() => judge(steady, [])).toThrow("same rounds");
});
