import { expect, test } from "vitest";
import { Batch, mayWait } from "../../dist/src/http/batch.js";
import { MAX_BATCH_REQUESTS } from "../../dist/src/http/limits.js";

const endOfTurn = () => new Promise(setImmediate);

function joinMany(batch: Batch, count: number) {
  const started: number[] = [];
  for (let index = 0; index < count; index++) batch.join().then(() => started.push(index));
  return started;
}

test("a lone request starts when its turn ends, turn after turn", async () => {
  const batch = new Batch();
  for (let turn = 0; turn < 3; turn++) {
    const started = joinMany(batch, 1);
    await Promise.resolve();
    expect(started).toEqual([]);
    await endOfTurn();
    expect(started).toEqual([0]);
  }
});

test("a full batch waits for the end of the turn too, and the rest form the next", async () => {
  const batch = new Batch();
  const started = joinMany(batch, MAX_BATCH_REQUESTS);
  const startedBeforeNext = batch.join().then(() => started.length);
  await Promise.resolve();
  expect(started).toEqual([]);
  expect(await startedBeforeNext).toBe(MAX_BATCH_REQUESTS);
});

test("only a request with a small body of known length waits", () => {
  const heads = [{}, { "content-length": "16384" }, { "content-length": "16385" }, { "transfer-encoding": "chunked" }];
  expect(heads.map(mayWait)).toEqual([true, true, false, false]);
});
