/** The joining of CRCs, which no maintained package does. */

export const CRC64_POLYNOMIAL = 0x9a6c9329ac4bc9b5n;
const POLYNOMIALS = { CRC32: 0xedb88320n, CRC32C: 0x82f63b78n, CRC64NVME: CRC64_POLYNOMIAL };

export type CrcName = keyof typeof POLYNOMIALS;

export const isCrc = (name: string): name is CrcName => Object.hasOwn(POLYNOMIALS, name);

const shiftOnce = (value: bigint, polynomial: bigint): bigint =>
  value & 1n ? (value >> 1n) ^ polynomial : value >> 1n;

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
