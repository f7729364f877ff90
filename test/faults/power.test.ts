import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runProgram } from "../support/programs.js";
import { checkAgainstModel, LostWrite } from "./support/check.js";
import { createBuckets, loadAndKill } from "./support/load.js";
import { mountLoopDisk } from "./support/loop-disk.js";
import { createModel } from "./support/model.js";
import { IS_LONG } from "./support/random.js";
import { roundCount, survive } from "./support/rounds.js";
import { withVictim } from "./support/victim.js";

const CUTS = roundCount(IS_LONG ? 50 : 4);
const SKIP_SYNC_SOURCE = fileURLToPath(new URL("support/skip-sync.c", import.meta.url));

test(`${CUTS} power cuts under mixed load lose nothing and leak nothing`, async () => {
  const { data, cutPower } = await mountLoopDisk();
  const tally = await survive("power cuts", data, CUTS, cutPower);
  expect(tally.inDoubt).toBeGreaterThan(0);
});

test.each([
  ["the catalog", "/cistern.db"],
  ["the files of large bodies", "/blobs/"],
])("a power cut is seen to lose writes when syncing is taken out for %s", async (_, skipped) => {
  const { folder, data, cutPower } = await mountLoopDisk();
  const library = join(folder, "skip-sync.so");
  await runProgram("gcc", ["-shared", "-fPIC", "-o", library, SKIP_SYNC_SOURCE]);
  const model = createModel();
  await withVictim(data, async (victim) => createBuckets(await victim.serving()));
  await withVictim(
    data,
    async (victim) => loadAndKill(victim, await victim.serving(), model, { round: "unsynced", writes: 100 }),
    { LD_PRELOAD: library, SKIP_SYNC: skipped },
  );
  await cutPower();
  await withVictim(data, async (victim) => {
    await expect(checkAgainstModel(await victim.serving(), model, data)).rejects.toThrow(LostWrite);
  });
});
