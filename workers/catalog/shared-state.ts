const PIN_SLOTS = 16_384;
export const STAMP_SLOTS = 1 << 18;

/** The stamp of all buckets' settings. Objects share the others by a hash of their key. */
export const SETTINGS_SLOT = 0;
/** Moves when anything is mended, and for the few keys that share it. */
export const MENDS_SLOT = 2;

/** The memory in which the committing worker and the readers meet. */
export interface SharedMemory {
  stamps: Int32Array;
  pins: Int32Array;
  /** One cell, which is 1 while the log on disk may differ from what readers see. */
  doubt: Int32Array;
  /** One cell, which is 1 once SQLite has met a damaged page. */
  broken: Int32Array;
  /** By `TALLY`, since the start. */
  tallies: Int32Array;
}

export const TALLY = { found: 0, mended: 1 } as const;

export const sharedIntegers = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(count * 4));

export const createPinTable = (): Int32Array => sharedIntegers(PIN_SLOTS);

export const createSharedMemory = (): SharedMemory => ({
  stamps: sharedIntegers(STAMP_SLOTS),
  pins: createPinTable(),
  doubt: sharedIntegers(1),
  broken: sharedIntegers(1),
  tallies: sharedIntegers(2),
});

export const isInDoubt = (shared: SharedMemory): boolean => Atomics.load(shared.doubt, 0) === 1;

export const isBroken = (shared: SharedMemory): boolean => Atomics.load(shared.broken, 0) === 1;

export function setInDoubt(shared: SharedMemory, inDoubt: boolean): void {
  Atomics.store(shared.doubt, 0, Number(inDoubt));
}

export function hashOf(bucket: number, key: string): number {
  let hash = bucket | 0;
  for (let index = 0; index < key.length; index++) hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
  return hash ^ (hash >>> 15);
}

export const slotOfHash = (hash: number): number => hash & (STAMP_SLOTS - 1) || 1;

export const slotOf = (bucket: number, key: string): number => slotOfHash(hashOf(bucket, key));

/**
 * A stamp is odd while a change under it is being committed, and never returns to an earlier even value.
 * What was read under an even stamp therefore holds for as long as the stamp stays the same.
 */
export function readStamp(shared: SharedMemory, slot: number): number | undefined {
  const stamp = Atomics.load(shared.stamps, slot);
  return stamp & 1 ? undefined : stamp;
}

export function beginChanges(shared: SharedMemory, slots: Iterable<number>): void {
  for (const slot of slots) Atomics.or(shared.stamps, slot, 1);
}

export function endChanges(shared: SharedMemory, slots: Iterable<number>): void {
  for (const slot of slots) if (Atomics.load(shared.stamps, slot) & 1) Atomics.add(shared.stamps, slot, 1);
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
