import { expect, test } from "vitest";
import { guardPublications } from "../../dist/drivers/publication-guard.js";
import { findPublication, publish } from "../../dist/src/cdn/publications.js";

const BUCKET = { account: "root", name: "photos" };
const NAME = { account: "root", container: "photos" };

/** A published bucket, on a driver that fails for good at its step `failAt` from now, as in a crash. */
async function published(failAt: number) {
  const records = new Map();
  const state = { stands: true, steps: Number.POSITIVE_INFINITY };
  const step = () => {
    if (--state.steps < 0) throw new Error("stopped");
  };
  const driver = guardPublications(
    {
      findBucket: async () => (state.stands ? BUCKET : undefined),
      async createBucket() {
        const created = !state.stands;
        state.stands = true;
        return { bucket: BUCKET, created };
      },
      async deleteBucket() {
        step();
        state.stands = false;
        step();
      },
      getRecord: async (name) => records.get(name),
      listRecords: async ({ prefix }) => (records.has(prefix) ? [{ name: prefix, value: records.get(prefix) }] : []),
      async changeRecord(name, change) {
        step();
        return records.set(name, change(records.get(name))).get(name);
      },
    },
    { warn() {} },
  );
  await publish(driver, NAME, {});
  state.steps = failAt;
  await driver.deleteBucket(BUCKET).catch(() => undefined);
  state.steps = Number.POSITIVE_INFINITY;
  return driver;
}

test.each([
  ["before the mark", 0, false],
  ["before the bucket goes", 1, false],
  ["as the bucket goes", 2, true],
  ["before the publication is disabled", 3, true],
])("after a delete that stops %s, the old bucket is public and a new one is not", async (_, failAt, isNew) => {
  const driver = await published(failAt);
  expect((await driver.createBucket(BUCKET)).created).toBe(isNew);
  expect((await findPublication(driver, NAME)).enabled).toBe(!isNew);
});

test("a name that is enabled again after such a delete is public for the next bucket", async () => {
  const driver = await published(3);
  await publish(driver, NAME, {});
  await driver.createBucket(BUCKET);
  expect((await findPublication(driver, NAME)).enabled).toBe(true);
});
