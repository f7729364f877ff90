import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { scratchFolder } from "../support/server.js";
import { copyWithoutChecks, loadProduct, type Product } from "./damage/product.js";
import { playRounds, repairFromEarlier, serveAndRepair, WrongAnswer } from "./damage/round.js";
import { FAILED, fillStore, type Store } from "./damage/store.js";
import { IS_LONG, randomSource, SEED } from "./support/random.js";
import { roundCount } from "./support/rounds.js";

const ROUNDS = roundCount(IS_LONG ? 1000 : 40);
const MOST_CONTROL_ROUNDS = 200;

let folder: string;
let product: Product;
let store: Store;

beforeAll(async () => {
  folder = await scratchFolder();
  product = await loadProduct("dist");
  store = await fillStore(product, folder, randomSource("contents"));
  expect(store.answers).not.toContain(FAILED);
});

afterAll(() => rmSync(folder, { recursive: true }));

test(`${ROUNDS} damaged places give no wrong answer, are found by the check, and are repaired`, async () => {
  const tally = await playRounds({ product, store, root: join(folder, "damaged"), sequel: serveAndRepair }, ROUNDS);
  console.log(`${ROUNDS} damaged places:`, JSON.stringify({ seed: SEED, ...tally }));
  expect(tally["failed reads"]).toBeGreaterThan(0);
  expect(tally.refused).toBeGreaterThan(0);
});

test("a repair from an earlier backup changes no answer in silence", async () => {
  const game = { product, store, root: join(folder, "ahead"), sequel: repairFromEarlier };
  const tally = await playRounds(game, Math.ceil(ROUNDS / 4));
  console.log("From an earlier backup:", JSON.stringify({ seed: SEED, ...tally }));
  expect(tally.whole).toBeGreaterThan(0);
});

test("the control: a server without its checks gives a wrong answer", async () => {
  const { start } = await loadProduct(copyWithoutChecks(join(folder, "control")));
  const game = { product: { ...product, start }, store, root: join(folder, "unchecked"), sequel: serveAndRepair };
  await expect(playRounds(game, MOST_CONTROL_ROUNDS)).rejects.toMatchObject({ cause: expect.any(WrongAnswer) });
});
