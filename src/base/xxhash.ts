/** The XXHASH checksums. The library makes a hasher only asynchronously, and each has a WebAssembly memory. */
import type * as HashWasm from "hash-wasm";
import { onFirstUse } from "./on-first-use.js";

const MAKERS = { XXHASH64: "createXXHash64", XXHASH3: "createXXHash3", XXHASH128: "createXXHash128" } as const;

const library = onFirstUse<typeof HashWasm>("hash-wasm");
const engines = new Map<keyof typeof MAKERS, Promise<HashWasm.IHasher>>();

/** A thread has one engine of each kind, and a stream keeps only its state. */
export async function xxHasher(name: keyof typeof MAKERS): Promise<{ update(bytes: Buffer): void; digest(): Buffer }> {
  const making = engines.get(name) ?? library()[MAKERS[name]]();
  engines.set(name, making);
  const engine = await making;
  let state = engine.init().save();
  return {
    update(bytes) {
      state = engine.load(state).update(bytes).save();
    },
    digest: () => Buffer.from(engine.load(state).digest("binary")),
  };
}
