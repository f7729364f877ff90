import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { expect } from "vitest";
import { randomSource, SEED } from "../support/random.js";
import { harm } from "./harm.js";
import type { Product } from "./product.js";
import { FAILED, perform, type Read, type Store } from "./store.js";

export class WrongAnswer extends Error {}

type Running = Awaited<ReturnType<Product["start"]>>;

async function readAll({ driver }: Running, { reads, answers }: Store) {
  const results: { read: Read; got: string; right: string }[] = [];
  for (const [at, read] of reads.entries())
    results.push({ read, got: await perform(driver, read), right: answers[at] });
  return results.filter(({ got, right }) => got !== right);
}

/** Damage to the catalog as a file has no key, and may hide the rows that have one. */
function requireFound(damage: string[], findings: any[]) {
  expect(damage, "what the check found").not.toEqual([]);
  expect(damage.join()).not.toContain("[object");
  if (damage.some((line) => line.startsWith("catalog: ") && line.includes("cistern.db"))) return;
  for (const { bucket, key, version } of findings.filter((finding) => finding.version !== undefined)) {
    expect(damage.join("\n")).toContain(`bucket ${JSON.stringify(bucket)}, key ${JSON.stringify(key)}, version `);
    if (/^\w+$/.test(version)) expect(damage.join("\n")).toContain(`version ${version}:`);
  }
}

/** Gives what the server made of the damage. */
async function serveDamaged(running: Running | Error, store: Store, damage: string[]) {
  if (running instanceof Error) {
    expect(running.message).toContain("cistern.db");
    requireFound(damage, []);
    return "refused";
  }
  const others = (await readAll(running, store)).filter(({ read, got }) => !read.isListing || got === FAILED);
  // A server that has lost commits says so, and goes on from the state before them.
  const hasLostCommits = running.findings.some(({ file }) => file === "cistern.db-wal");
  const wrong = others.find(({ got }) => got !== FAILED);
  if (wrong && !hasLostCommits) throw new WrongAnswer(JSON.stringify(wrong));
  if (others.length === 0 && !hasLostCommits) return damage.length > 0 ? "found by the check alone" : "harmless";
  requireFound(damage, running.findings);
  return hasLostCommits ? "lost commits" : "failed reads";
}

async function damageAndRepair(product: Product, store: Store, root: string, besideServer: boolean) {
  const { damage } = await product.check(root);
  let running: Running | Error = await product.start(root).catch((error) => error);
  const stop = async () => {
    if (!(running instanceof Error)) await running.stop();
    running = new Error("stopped");
  };
  try {
    const effect = await serveDamaged(running, store, damage);
    if (!besideServer) await stop();
    let repair = await product.repair(root, store.backup).catch((error) => {
      if (running instanceof Error || !error.message.includes("Stop the server")) throw error;
      return { needsStop: true };
    });
    if (repair.needsStop) {
      await stop();
      repair = await product.repair(root, store.backup);
    }
    const told = JSON.stringify({ effect, damage: damage.slice(0, 5), repair: repair.outcomes.slice(0, 9) });
    expect(repair.damage, told).toEqual([]);
    if (running instanceof Error) running = await product.start(root);
    expect((await readAll(running, store)).slice(0, 3), told).toEqual([]);
    return effect;
  } finally {
    await stop();
  }
}

export function playRound(product: Product, store: Store, root: string, round: number) {
  const random = randomSource(`damage ${round}`);
  rmSync(root, { recursive: true, force: true });
  execFileSync("cp", ["-a", random.pick(store.states), root]);
  const description = harm(root, random);
  return damageAndRepair(product, store, root, random.oneIn(2)).catch((cause) => {
    throw new Error(`Round ${round} failed with FAULT_SEED=${SEED}: ${description}`, { cause });
  });
}

/** Gives how often each effect came about. */
export async function playRounds(product: Product, store: Store, root: string, rounds: number) {
  const tally: Record<string, number> = {};
  for (let round = 0; round < rounds; round++) {
    const effect = await playRound(product, store, root, round);
    tally[effect] = (tally[effect] ?? 0) + 1;
  }
  return tally;
}
