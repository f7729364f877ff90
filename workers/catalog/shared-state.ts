const PIN_SLOTS = 16_384;

/** The memory in which the committing worker and the readers meet. */
export interface SharedMemory {
  stamp: Int32Array;
  pins: Int32Array;
}

const sharedIntegers = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(count * 4));

export const createPinTable = (): Int32Array => sharedIntegers(PIN_SLOTS);

export const createSharedMemory = (): SharedMemory => ({ stamp: sharedIntegers(1), pins: createPinTable() });

/**
 * The stamp is odd while a change to buckets is being committed, and never returns to an earlier even value.
 * What was read under an even stamp therefore holds for as long as the stamp stays the same.
 */
export function readStamp(shared: SharedMemory): number | undefined {
  const stamp = Atomics.load(shared.stamp, 0);
  return stamp & 1 ? undefined : stamp;
}

export function beginChange(shared: SharedMemory): void {
  Atomics.or(shared.stamp, 0, 1);
}

export function endChange(shared: SharedMemory): void {
  if (Atomics.load(shared.stamp, 0) & 1) Atomics.add(shared.stamp, 0, 1);
}

/** A pinned blob's files stay on disk. Blobs that share a slot only wait for each other. */
export function addPins(table: Int32Array, blob: number, count: 1 | -1): void {
  Atomics.add(table, blob % PIN_SLOTS, count);
}

export function isPinned(shared: SharedMemory, blob: number): boolean {
  return Atomics.load(shared.pins, blob % PIN_SLOTS) > 0;
}

/** Takes back the pins of a thread that has ended. */
export function dropPins(shared: SharedMemory, held: Int32Array): void {
  for (const [slot, count] of held.entries()) if (count !== 0) Atomics.sub(shared.pins, slot, count);
}
