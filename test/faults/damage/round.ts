import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { expect } from "vitest";
import { type Random, randomSource, SEED } from "../support/random.js";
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

/** What happens to a damaged folder. It gives a word for the effect. */
export type Sequel = (product: Product, store: Store, root: string, random: Random) => Promise<string>;

export const serveAndRepair: Sequel = async (product, store, root, random) => {
  const besideServer = random.oneIn(2);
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
};

/** Whatever it cannot put right it has to own up to, by its key where it knows that. */
export const repairFromEarlier: Sequel = async (product, store, root) => {
  const { damage, outcomes } = await product.repair(root, store.earlierBackup);
  const admitted = [...damage, ...outcomes.filter((line) => /^(older|lost): /.test(line))];
  const running = await product.start(root);
  const others = await readAll(running, store).finally(running.stop);
  if (admitted.some((line) => /^(lost|catalog): /.test(line))) return "lost rows";
  const isAdmitted = ({ about: { bucket, key, record }, isListing }: Read) =>
    admitted.some((line) => isListing || line.includes(`"${key ?? record}"`) || line.includes(`bucket "${bucket}":`));
  const unexplained = others.filter(({ read, got }) => !isAdmitted(read) && !(got === FAILED && damage.length > 0));
  expect(unexplained.slice(0, 3), JSON.stringify({ damage, outcomes })).toEqual([]);
  return admitted.length > 0 ? "older or damaged" : "whole";
};

export interface Game {
  product: Product;
  store: Store;
  /** Where each round's copy of the store is made. */
  root: string;
  sequel: Sequel;
}

export function playRound({ product, store, root, sequel }: Game, round: number) {
  const random = randomSource(`${sequel.name} ${round}`);
  rmSync(root, { recursive: true, force: true });
  execFileSync("cp", ["-a", random.pick(store.states), root]);
  const description = harm(root, random);
  return sequel(product, store, root, random).catch((cause) => {
    throw new Error(`Round ${round} failed with FAULT_SEED=${SEED}: ${description}`, { cause });
  });
}

/** Gives how often each effect came about. */
export async function playRounds(game: Game, rounds: number) {
  const tally: Record<string, number> = {};
  for (let round = 0; round < rounds; round++) {
    const effect = await playRound(game, round);
    tally[effect] = (tally[effect] ?? 0) + 1;
  }
  return tally;
}
