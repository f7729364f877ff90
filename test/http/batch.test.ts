import { expect, test } from "vitest";
import { Batch } from "../../dist/src/http/batch.js";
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

test("a full batch starts at once, and the rest in order at the end of the turn", async () => {
  const started = joinMany(new Batch(), MAX_BATCH_REQUESTS + 2);
  await Promise.resolve();
  expect(started).toHaveLength(MAX_BATCH_REQUESTS);
  await endOfTurn();
  expect(started).toEqual(Array.from({ length: MAX_BATCH_REQUESTS + 2 }, (_, index) => index));
});
