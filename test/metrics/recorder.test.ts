import { expect, test } from "vitest";
import { toExposition } from "../../dist/src/metrics/exposition.js";
import { readFigures } from "../../dist/src/metrics/figures.js";
import { createRows } from "../../dist/src/metrics/layout.js";
import { Recorder } from "../../dist/src/metrics/recorder.js";

const operations = [{ listener: "s3", api: "s3", name: "Other" }];
const log: any = { warn() {} };
const healthy = { async checkHealth() {} };
const outcome = { operation: "unlisted", status: 200, seconds: 0.001, received: undefined, sent: 5 };

test("a thread's replacement keeps its counts and forgets what it had running", async () => {
  const rows = createRows(2);
  const read = () => readFigures({ rows, operations, driver: healthy, log });
  for (const row of rows) {
    const recorder = new Recorder(row, operations);
    const meter = recorder.meter("s3");
    meter.begin(false);
    meter.end(outcome);
    meter.begin(true);
    recorder.setWaitingChanges(3);
  }
  expect((await read()).running).toEqual({ requests: 2, uploads: 2, commits: 6 });
  new Recorder(rows[0], operations);
  expect(await read()).toMatchObject({
    apis: [{ requests: 2, sentBytes: 10 }],
    running: { requests: 1, uploads: 1, commits: 3 },
    threads: { count: 2, restarts: 1 },
  });
});

test("a bound belongs to its bucket, and no time or status is lost", async () => {
  const rows = createRows(1);
  const meter = new Recorder(rows[0], operations).meter("s3");
  for (const change of [{}, { seconds: 0.0011, status: 299 }, { seconds: 9999, status: 999 }]) {
    meter.begin(false);
    meter.end({ ...outcome, ...change });
  }
  const [figures] = (await readFigures({ rows, operations, driver: healthy, log })).operations;
  expect(figures).toMatchObject({ count: 3, statuses: { 200: 1, other: 2 }, latencies: [1, ...Array(15).fill(2)] });
});

test("a driver that fails shows as down, and one that cannot measure shows no space", async () => {
  const driver = { checkHealth: () => Promise.reject(new Error("down")) };
  const text = toExposition(await readFigures({ rows: createRows(1), operations, driver, log }));
  expect(text).toContain("\ncistern_storage_up 0\n");
  expect(text).not.toContain("cistern_objects");
});
