import crypto from "node:crypto";
import type * as Crc32 from "@node-rs/crc32";
import type { ChecksumAlgorithm } from "./model.js";
import { onFirstUse } from "./on-first-use.js";
import { wasmHasher } from "./wasm-hashes.js";

export type DigestName = ChecksumAlgorithm;

/** In hex. */
export type Digests = Partial<Record<DigestName, string>>;

interface Hasher {
  update(bytes: Buffer): unknown;
  digest(): Buffer;
}

function crc32Hasher(step: (bytes: Buffer, state: number) => number): Hasher {
  let state = 0;
  return {
    update(bytes) {
      if (bytes.length > 0) state = step(bytes, state);
    },
    digest() {
      const digest = Buffer.allocUnsafe(4);
      digest.writeUInt32BE(state);
      return digest;
    },
  };
}

const crcLibrary = onFirstUse<typeof Crc32>("@node-rs/crc32");

export const crc32 = (data: Buffer, state = 0): number => crcLibrary().crc32(data, state);
export const crc32c = (data: Buffer | string, state = 0): number => crcLibrary().crc32c(data, state);

const HASHERS: Record<DigestName, () => Hasher | Promise<Hasher>> = {
  MD5: () => crypto.createHash("md5"),
  SHA1: () => crypto.createHash("sha1"),
  SHA256: () => crypto.createHash("sha256"),
  SHA512: () => crypto.createHash("sha512"),
  CRC32: () => crc32Hasher(crcLibrary().crc32),
  CRC32C: () => crc32Hasher(crcLibrary().crc32c),
  CRC64NVME: () => wasmHasher("CRC64NVME"),
  XXHASH64: () => wasmHasher("XXHASH64"),
  XXHASH3: () => wasmHasher("XXHASH3"),
  XXHASH128: () => wasmHasher("XXHASH128"),
};

/** Computes several digests in one pass. */
export class Digester {
  private constructor(private readonly hashers: [DigestName, Hasher][]) {}

  static async create(names: readonly DigestName[]): Promise<Digester> {
    const hashers: [DigestName, Hasher][] = [];
    for (const name of new Set(names)) hashers.push([name, await HASHERS[name]()]);
    return new Digester(hashers);
  }

  update(bytes: Buffer): this {
    for (const [, hasher] of this.hashers) hasher.update(bytes);
    return this;
  }

  finish(): Digests {
    return Object.fromEntries(this.hashers.map(([name, hasher]) => [name, hasher.digest().toString("hex")]));
  }
}

/** The one-shot call is several times cheaper on small input, but came only with Node 20.12. */
export const hashHex: (algorithm: "md5" | "sha1" | "sha256", data: Buffer | string) => string =
  crypto.hash ?? ((algorithm, data) => crypto.createHash(algorithm).update(data).digest("hex"));

export async function digestsOf(bytes: Buffer, names: readonly DigestName[]): Promise<Digests> {
  const digests: Digests = {};
  for (const name of names) {
    if (name === "MD5") digests.MD5 ??= hashHex("md5", bytes);
    else if (name === "SHA256") digests.SHA256 ??= hashHex("sha256", bytes);
    else {
      const hasher = await HASHERS[name]();
      hasher.update(bytes);
      digests[name] = hasher.digest().toString("hex");
    }
  }
  return digests;
}

export function hexToBase64(hex: string | undefined): string {
  return Buffer.from(hex ?? "", "hex").toString("base64");
}

/** Compares secrets in a time that depends on their length alone. */
export function sameSecret(given: string, expected: string): boolean {
  let difference = given.length ^ expected.length;
  for (let index = 0; index < expected.length; index++)
    difference |= given.charCodeAt(index) ^ expected.charCodeAt(index);
  return difference === 0;
}
