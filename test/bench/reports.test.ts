import { expect, test } from "vitest";
import { ratioChart } from "../../dist/bench/reports/charts.js";
import { reportPage } from "../../dist/bench/reports/page.js";
import { meets } from "../../dist/bench/tools/expectation.js";

const series = (target, rate) => ({
  profile: "get-4k",
  target,
  connections: 1,
  keys: 1,
  samples: [{ rate, p50: 1, p99: 2 }],
});
const run = (...results) => ({ machine: "<i>", tool: "wrk", check: "status", seconds: 1, rounds: 1, results });

test("names stay text, and the check is named", () => {
  const page = reportPage([run(series("cistern", 300), series("<script>", 100))]);
  expect(page).not.toMatch(/<script>|<i>/);
  expect(page).toContain("&lt;script&gt;");
  expect(page).toContain("bodies compared before and after");
});

test("a ratio is taken within its own run", () => {
  const chart = ratioChart([
    run(series("cistern", 300), series("a", 100)),
    run(series("cistern", 50), series("b", 100)),
  ]);
  expect(chart.match(/[\d.]+ x</g)).toEqual(["3.00 x<", "0.50 x<"]);
});

test("a listing must hold the right names in order", () => {
  const listing = "<Prefix>p</Prefix><Key>a</Key><CommonPrefixes>\n<Prefix>b/</Prefix></CommonPrefixes>";
  expect(meets({ names: ["a", "b/"] }, listing)).toBe(true);
  for (const names of [["a"], ["b/", "a"], ["a", "b/", "c"]]) expect(meets({ names }, listing)).toBe(false);
});
