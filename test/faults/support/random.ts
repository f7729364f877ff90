import { createCipheriv, createHash } from "node:crypto";

export const IS_LONG = process.env.FAULTS === "long";
export const SEED = process.env.FAULT_SEED ?? "1";

/** The same name gives the same draws. */
export function randomSource(name: string) {
  const key = createHash("md5").update(`${SEED}/${name}`).digest();
  const stream = createCipheriv("aes-128-ctr", key, Buffer.alloc(16));
  const bytes = (count: number) => stream.update(Buffer.alloc(count));
  const between = (least: number, most: number) => least + (bytes(4).readUInt32LE() % (most - least + 1));
  const pick = <Item>(items: Item[]) => items[between(0, items.length - 1)]!;
  return { bytes, between, pick, oneIn: (count: number) => between(1, count) === 1 };
}

export type Random = ReturnType<typeof randomSource>;
