import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { startJobs } from "../../dist/src/jobs/scheduler.js";

test("a job never overlaps itself, and stopping waits for it", async () => {
  const events: string[] = [];
  const step = async () => {
    events.push("start");
    await sleep(5);
    events.push("end");
    return 0;
  };
  const stop = startJobs([{ name: "slow", step }], { onStep() {}, firstPauseMs: 1 });
  await vi.waitFor(() => expect(events.length).toBeGreaterThan(4));
  await stop();
  const atStop = events.join();
  await sleep(20);
  expect(atStop).toMatch(/^(start,end,?)+$/);
  expect(events.join()).toBe(atStop);
});

test("a failing job is tried again, counted, and logged once", async () => {
  const step = vi.fn().mockRejectedValue(new Error("down"));
  const [warn, onStep] = [vi.fn(), vi.fn()];
  const stop = startJobs([{ name: "broken", step }], { log: { warn }, onStep, firstPauseMs: 1 });
  await vi.waitFor(() => expect(step.mock.calls.length).toBeGreaterThan(3));
  await stop();
  expect(onStep).toHaveBeenCalledWith("broken", expect.any(Number), true);
  expect(warn.mock.calls).toEqual([[expect.objectContaining({ job: "broken" }), "A background job failed"]]);
});
