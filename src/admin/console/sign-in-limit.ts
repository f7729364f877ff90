import { hashHex } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";

const SLOTS = 16_384;
const FAILURES_IN_A_ROW = 10;
const SECONDS_PER_FAILURE = 30;

/** A cell holds the second at which its address's failures are all forgiven. Addresses share cells by a hash. */
export const createFailureTable = (): Uint32Array =>
  new Uint32Array(new SharedArrayBuffer(SLOTS * Uint32Array.BYTES_PER_ELEMENT));

/** One IPv6 client has a whole /64 to choose from. */
function networkOf(address: string): string {
  if (!address.includes(":")) return address;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const zeros = Array.from({ length: 8 - head.length - tail.length }, () => "0");
  return [...head, ...zeros, ...tail].slice(0, 4).join(":");
}

/**
 * Runs `attempt` unless the address has failed too often. The limit is not on the key, or a stranger could lock its
 * owner out. A success forgives nothing, or one good key would buy guesses at the others.
 */
export function limitFailures<Result>(
  table: Uint32Array,
  { address, now }: { address: string; now: number },
  attempt: () => Result | undefined,
): Result | undefined {
  const slot = Number.parseInt(hashHex("sha256", networkOf(address)).slice(0, 8), 16) % table.length;
  const second = Math.floor(now / 1000);
  const forgivenAt = Atomics.load(table, slot);
  const wait = forgivenAt - second - (FAILURES_IN_A_ROW - 1) * SECONDS_PER_FAILURE;
  if (wait > 0) {
    throw new StoreError(
      "TooManySignIns",
      `Too many failed sign-ins. Try again in ${wait} second${wait === 1 ? "" : "s"}.`,
      {
        headers: { "retry-after": String(wait) },
      },
    );
  }
  const result = attempt();
  if (result !== undefined) return result;
  if (forgivenAt < second) Atomics.compareExchange(table, slot, forgivenAt, second);
  Atomics.add(table, slot, SECONDS_PER_FAILURE);
  return undefined;
}
