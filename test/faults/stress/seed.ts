export const LONG = process.env.FAULTS === "long";
export const SEED = Number(process.env.FAULT_SEED ?? 1);

/** A linear congruential generator, of which only the high bits are used. */
export function seeded(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1) >>> 0;
  const below = (bound: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  return { below, pick: <Item>(items: readonly Item[]) => items[below(items.length)] };
}

export type Random = ReturnType<typeof seeded>;
