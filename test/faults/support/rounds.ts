import { setTimeout as sleep } from "node:timers/promises";
import { checkAgainstModel } from "./check.js";
import { createBuckets, loadAndKill } from "./load.js";
import { createModel } from "./model.js";
import { randomSource, SEED } from "./random.js";
import { withVictim } from "./victim.js";

const MAX_WRITES_PER_ROUND = 80;
const ROUNDS_PER_START_UP_KILL = 10;
const ROUNDS_PER_REPORT = 10;

/**
 * Kills a loaded server `rounds` times; each server first checks what the one before it left. Now and then one more
 * is killed while it starts. `afterKill` may do further harm to the data folder.
 */
export async function survive(name: string, data: string, rounds: number, afterKill = async () => {}) {
  const model = createModel();
  const random = randomSource(name);
  let startUpKills = 0;
  let startUpMs = 0;
  for (let round = 0; round <= rounds; round++) {
    if (round % ROUNDS_PER_START_UP_KILL === 1) {
      await withVictim(data, () => sleep((startUpMs * random.between(20, 100)) / 100));
      await afterKill();
      startUpKills++;
    }
    const began = performance.now();
    await withVictim(data, async (victim) => {
      const client = await victim.serving();
      startUpMs = performance.now() - began;
      await (round === 0 ? createBuckets(client) : checkAgainstModel(client, model, data));
      if (round === rounds || (round > 0 && round % ROUNDS_PER_REPORT === 0)) {
        console.log(`${round} ${name} checked:`, JSON.stringify({ seed: SEED, startUpKills, ...model.tally }));
      }
      if (round === rounds) return;
      const writes = random.between(1, MAX_WRITES_PER_ROUND);
      await loadAndKill(victim, client, model, { round: `${name} ${round}`, writes });
    }).catch((cause) => {
      throw new Error(`Round ${round} failed with FAULT_SEED=${SEED}.`, { cause });
    });
    await afterKill();
  }
  return model.tally;
}

export const roundCount = (usual: number) => Number(process.env.FAULT_ROUNDS ?? usual);
