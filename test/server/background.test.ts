import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { startJobs } from "../../dist/src/server/background.js";

test("a job never overlaps itself, and stopping waits for it", async () => {
  const events: string[] = [];
  const run = async () => {
    events.push("start");
    await sleep(5);
    events.push("end");
    return true;
  };
  const stop = startJobs([{ name: "slow", everyMs: 1, run }], {});
  await vi.waitFor(() => expect(events.length).toBeGreaterThan(4));
  await stop();
  const atStop = events.join();
  await sleep(20);
  expect(atStop).toMatch(/^(start,end,?)+$/);
  expect(events.join()).toBe(atStop);
});

test("a failing job is tried again, and logged once", async () => {
  const run = vi.fn().mockRejectedValue(new Error("down"));
  const warn = vi.fn();
  const stop = startJobs([{ name: "broken", everyMs: 1, run }], { warn });
  await vi.waitFor(() => expect(run.mock.calls.length).toBeGreaterThan(3));
  await stop();
  expect(warn.mock.calls).toEqual([[expect.objectContaining({ job: "broken" }), "A background job failed"]]);
});
