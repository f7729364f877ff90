/** The checksums that Node lacks. The library makes a hasher only asynchronously, and each has a WebAssembly memory. */
import type * as HashWasm from "hash-wasm";
import { CRC64_POLYNOMIAL } from "./crc.js";
import { onFirstUse } from "./on-first-use.js";

const library = onFirstUse<typeof HashWasm>("hash-wasm");

const MAKERS = {
  CRC64NVME: () => library().createCRC64(CRC64_POLYNOMIAL.toString(16)),
  XXHASH64: () => library().createXXHash64(),
  XXHASH3: () => library().createXXHash3(),
  XXHASH128: () => library().createXXHash128(),
};

const engines = new Map<keyof typeof MAKERS, Promise<HashWasm.IHasher>>();

/** A thread has one engine of each kind, and a stream keeps only its state. */
export async function wasmHasher(
  name: keyof typeof MAKERS,
): Promise<{ update(bytes: Buffer): void; digest(): Buffer }> {
  const making = engines.get(name) ?? MAKERS[name]();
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
