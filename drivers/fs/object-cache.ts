import { STAMP_SLOTS, sharedIntegers, slotOfHash } from "../../workers/catalog/shared-state.js";

/** V8 copies shared memory a byte at a time unless both sides are aligned to this. */
const WORD_BYTES = 8;
/** An entry is its stamp, the lengths of its text and body, its key's hash, the body, and the text. */
const HEADER_BYTES = 2 * WORD_BYTES;
const UNLOCKED = 0;
/** Of the keys that would not have been hit lately, this share still gets in, so that a part of a large set is. */
const SHARE_OF_STRANGERS = 1 / 8;
const KIB = 1024;

export interface CacheMemory {
  ring: SharedArrayBuffer;
  /** Where entries start, in all bytes ever written. A key has two places: its stamp's slot and the one beside it. */
  positions: BigInt64Array;
  /** The position of the next entry. It moves before that entry is written. */
  head: BigInt64Array;
  /** For each slot, the KiB that all had offered when its last entry was. Slot 0 counts them. */
  offered: Int32Array;
  /** The holder that is writing an entry. */
  lock: Int32Array;
}

export function createCacheMemory(mostBytes: number): CacheMemory {
  const bytes = mostBytes - (mostBytes % WORD_BYTES);
  const sharedLongs = (count: number): BigInt64Array => new BigInt64Array(new SharedArrayBuffer(count * 8));
  // The head starts past the first lap, so that position 0 reads as overwritten.
  const head = sharedLongs(1).fill(BigInt(bytes + WORD_BYTES));
  return {
    ring: new SharedArrayBuffer(bytes),
    positions: sharedLongs(STAMP_SLOTS),
    head,
    offered: sharedIntegers(STAMP_SLOTS),
    lock: sharedIntegers(1),
  };
}

/** For a thread that has ended. */
export function dropCacheLock(memory: CacheMemory, holder: number): void {
  Atomics.compareExchange(memory.lock, 0, holder, UNLOCKED);
}

/** Small objects that were read lately, in one ring for all threads. New entries overwrite the oldest. */
export class ObjectCache {
  private readonly ring: Buffer;
  private readonly fence = sharedIntegers(1);

  constructor(
    private readonly memory: CacheMemory,
    private readonly holder: number,
  ) {
    this.ring = Buffer.from(memory.ring);
  }

  has(hash: number, stamp: number | undefined): boolean {
    return this.find(hash, stamp) !== undefined;
  }

  /** The entry that was made under this hash and stamp. Keys can share both, so the caller checks whose it is. */
  get(hash: number, stamp: number): { text: string; body: Buffer } | undefined {
    const { ring } = this;
    const position = this.find(hash, stamp);
    if (position === undefined) return undefined;
    const start = position % ring.length;
    const bodyStart = start + HEADER_BYTES;
    const textStart = bodyStart + ring.readUInt32LE(start + 8);
    const end = textStart + ring.readUInt32LE(start + 4);
    if (end > ring.length) return undefined;
    const body = Buffer.allocUnsafe(textStart - bodyStart);
    ring.copy(body, 0, bodyStart, textStart);
    const text = ring.toString("utf8", textStart, end);
    // Unlike a load, this keeps the processor from moving the reads above past the check. No other thread wants the cell.
    Atomics.add(this.fence, 0, 0);
    return this.isOverwritten(position) ? undefined : { text, body };
  }

  /** Does nothing while another thread is adding an entry. */
  add(hash: number, stamp: number, text: string, body: Buffer): void {
    const { ring, memory } = this;
    const textLength = Buffer.byteLength(text);
    const length = Math.ceil((HEADER_BYTES + textLength + body.length) / WORD_BYTES) * WORD_BYTES;
    const slot = slotOfHash(hash);
    if (length > ring.length || !this.admits(slot, length)) return;
    if (Atomics.compareExchange(memory.lock, 0, UNLOCKED, this.holder) !== UNLOCKED) return;
    let position = Number(Atomics.load(memory.head, 0));
    const room = ring.length - (position % ring.length);
    if (room < length) position += room;
    Atomics.exchange(memory.head, 0, BigInt(position + length));
    const start = position % ring.length;
    ring.writeInt32LE(stamp, start);
    ring.writeUInt32LE(textLength, start + 4);
    ring.writeUInt32LE(body.length, start + 8);
    ring.writeInt32LE(hash, start + 12);
    body.copy(ring, start + HEADER_BYTES);
    ring.write(text, start + HEADER_BYTES + body.length);
    Atomics.store(memory.positions, this.placeFor(hash), BigInt(position));
    Atomics.store(memory.lock, 0, UNLOCKED);
  }

  private positionAt(place: number): number {
    return Number(Atomics.load(this.memory.positions, place));
  }

  private hashAt(position: number): number {
    return this.ring.readInt32LE((position % this.ring.length) + 12);
  }

  /** What it has read may have been overwritten meanwhile, which the caller rules out afterwards. */
  private find(hash: number, stamp: number | undefined): number | undefined {
    for (let place = slotOfHash(hash), tries = 2; tries > 0; place ^= 1, tries--) {
      const position = this.positionAt(place);
      if (this.isOverwritten(position) || this.hashAt(position) !== hash) continue;
      if (this.ring.readInt32LE(position % this.ring.length) === stamp) return position;
    }
    return undefined;
  }

  /** The place of the key's own earlier entry, or else of the older one. */
  private placeFor(hash: number): number {
    const place = slotOfHash(hash);
    const [own, beside] = [this.positionAt(place), this.positionAt(place ^ 1)];
    if (this.isOverwritten(own) || this.hashAt(own) === hash) return place;
    return beside < own || this.hashAt(beside) === hash ? place ^ 1 : place;
  }

  /** Once the ring is full, a pass over more objects than it holds would otherwise push out all, and hit none. */
  private admits(slot: number, length: number): boolean {
    const { offered, head } = this.memory;
    const now = Atomics.add(offered, 0, Math.ceil(length / KIB));
    const since = (now - Atomics.exchange(offered, slot, now)) >>> 0;
    const hasRoom = Number(Atomics.load(head, 0)) < 2 * this.ring.length;
    return hasRoom || since * KIB < this.ring.length || Math.random() < SHARE_OF_STRANGERS;
  }

  private isOverwritten(position: number): boolean {
    return Number(Atomics.load(this.memory.head, 0)) - position > this.ring.length;
  }
}
