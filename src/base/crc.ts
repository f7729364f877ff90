/** CRC-64/NVME, and the joining of CRCs. No maintained package does either at speed on Node 20. */

const CRC64_POLYNOMIAL = 0x9a6c9329ac4bc9b5n;
const POLYNOMIALS = { CRC32: 0xedb88320n, CRC32C: 0x82f63b78n, CRC64NVME: CRC64_POLYNOMIAL };

export type CrcName = keyof typeof POLYNOMIALS;

export const isCrc = (name: string): name is CrcName => Object.hasOwn(POLYNOMIALS, name);

const shiftOnce = (value: bigint, polynomial: bigint): bigint =>
  value & 1n ? (value >> 1n) ^ polynomial : value >> 1n;

let tables: Int32Array | undefined;

/** Eight tables for slicing by 8. Each entry is two 32-bit halves, low first. */
function buildTables(): Int32Array {
  const built = new Int32Array(8 * 256 * 2);
  for (let byte = 0; byte < 256; byte++) {
    let value = BigInt(byte);
    for (let slice = 0; slice < 8; slice++) {
      for (let bit = 0; bit < 8; bit++) value = shiftOnce(value, CRC64_POLYNOMIAL);
      built[slice * 512 + byte * 2] = Number(value & 0xffffffffn);
      built[slice * 512 + byte * 2 + 1] = Number(value >> 32n);
    }
  }
  return built;
}

export class Crc64 {
  private low = -1;
  private high = -1;

  update(bytes: Uint8Array): void {
    tables ??= buildTables();
    const table = tables;
    const at = (index: number): number => table[index] as number;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let { low, high } = this;
    let offset = 0;
    for (; offset + 8 <= bytes.length; offset += 8) {
      const first = low ^ view.getInt32(offset, true);
      const second = high ^ view.getInt32(offset + 4, true);
      low = high = 0;
      for (let byte = 0; byte < 4; byte++) {
        const a = (7 - byte) * 512 + ((first >>> (byte * 8)) & 255) * 2;
        const b = (3 - byte) * 512 + ((second >>> (byte * 8)) & 255) * 2;
        low ^= at(a) ^ at(b);
        high ^= at(a + 1) ^ at(b + 1);
      }
    }
    for (; offset < bytes.length; offset++) {
      const index = ((low ^ view.getUint8(offset)) & 255) * 2;
      low = ((low >>> 8) | (high << 24)) ^ at(index);
      high = (high >>> 8) ^ at(index + 1);
    }
    this.low = low;
    this.high = high;
  }

  digest(): Buffer {
    const digest = Buffer.alloc(8);
    digest.writeInt32BE(~this.high, 0);
    digest.writeInt32BE(~this.low, 4);
    return digest;
  }
}

/** The CRC of the pieces laid end to end, from their CRCs and sizes alone. */
export function joinCrcs(name: CrcName, pieces: { crc: Buffer; size: number }[]): Buffer {
  const polynomial = POLYNOMIALS[name];
  const width = name === "CRC64NVME" ? 64 : 32;
  const one = 1n << BigInt(width - 1);

  const multiply = (left: bigint, right: bigint): bigint => {
    let product = 0n;
    for (let mask = one, term = right; mask > 0n; mask >>= 1n, term = shiftOnce(term, polynomial)) {
      if (left & mask) product ^= term;
    }
    return product;
  };

  // Appending n bytes multiplies a CRC by x^(8n). Parts mostly have one size, so the factor is kept.
  const factors = new Map<number, bigint>();
  const factorFor = (size: number): bigint => {
    let factor = factors.get(size);
    if (factor !== undefined) return factor;
    factor = one;
    for (
      let rest = size, square = one >> 8n;
      rest > 0;
      rest = Math.floor(rest / 2), square = multiply(square, square)
    ) {
      if (rest % 2) factor = multiply(factor, square);
    }
    factors.set(size, factor);
    return factor;
  };

  let joined = 0n;
  for (const { crc, size } of pieces) joined = multiply(factorFor(size), joined) ^ BigInt(`0x${crc.toString("hex")}`);
  return Buffer.from(joined.toString(16).padStart(width / 4, "0"), "hex");
}
