import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { IS_LONG } from "./support/random.js";
import { roundCount, survive } from "./support/rounds.js";

const KILLS = roundCount(IS_LONG ? 500 : 10);

test(`${KILLS} kills under mixed load lose nothing and leak nothing`, async () => {
  const data = await mkdtemp(join(tmpdir(), "cistern-crash-"));
  onTestFinished(() => rm(data, { recursive: true }));
  const tally = await survive("kills", data, KILLS);
  expect(tally.inDoubt).toBeGreaterThan(0);
});
