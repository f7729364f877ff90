import { STAMP_SLOTS, sharedIntegers } from "../../workers/catalog/shared-state.js";

/** V8 copies shared memory a byte at a time unless both sides are aligned to this. */
const WORD_BYTES = 8;
/** An entry is its stamp, the lengths of its text and body, the body, and the text. */
const HEADER_BYTES = 2 * WORD_BYTES;
const UNLOCKED = 0;

export interface CacheMemory {
  ring: SharedArrayBuffer;
  /** For each stamp's slot, where its latest entry starts. Positions count all bytes ever written. */
  positions: BigInt64Array;
  /** The position of the next entry. It moves before that entry is written. */
  head: BigInt64Array;
  /** The holder that is writing an entry. */
  lock: Int32Array;
}

export function createCacheMemory(mostBytes: number): CacheMemory {
  const bytes = mostBytes - (mostBytes % WORD_BYTES);
  const sharedLongs = (count: number): BigInt64Array => new BigInt64Array(new SharedArrayBuffer(count * 8));
  // The head starts past the first lap, so that position 0 reads as overwritten.
  const head = sharedLongs(1).fill(BigInt(bytes + WORD_BYTES));
  return { ring: new SharedArrayBuffer(bytes), positions: sharedLongs(STAMP_SLOTS), head, lock: sharedIntegers(1) };
}

/** For a thread that has ended. */
export function dropCacheLock(memory: CacheMemory, holder: number): void {
  Atomics.compareExchange(memory.lock, 0, holder, UNLOCKED);
}

/** Small objects that were read lately, in one ring for all threads. New entries overwrite the oldest. */
export class ObjectCache {
  private readonly ring: Buffer;

  constructor(
    private readonly memory: CacheMemory,
    private readonly holder: number,
  ) {
    this.ring = Buffer.from(memory.ring);
  }

  has(slot: number, stamp: number | undefined): boolean {
    const position = Number(Atomics.load(this.memory.positions, slot));
    return !this.isOverwritten(position) && this.ring.readInt32LE(position % this.ring.length) === stamp;
  }

  /** The slot's entry, if it was made under this stamp. Keys share slots, so the caller checks whose it is. */
  get(slot: number, stamp: number): { text: string; body: Buffer } | undefined {
    const { ring } = this;
    const position = Number(Atomics.load(this.memory.positions, slot));
    if (this.isOverwritten(position)) return undefined;
    const start = position % ring.length;
    const bodyStart = start + HEADER_BYTES;
    const textStart = bodyStart + ring.readUInt32LE(start + 8);
    const end = textStart + ring.readUInt32LE(start + 4);
    if (ring.readInt32LE(start) !== stamp || this.isOverwritten(position)) return undefined;
    const body = Buffer.allocUnsafe(textStart - bodyStart);
    ring.copy(body, 0, bodyStart, textStart);
    const text = ring.toString("utf8", textStart, end);
    return this.isOverwritten(position) ? undefined : { text, body };
  }

  /** Does nothing while another thread is adding an entry. */
  add(slot: number, stamp: number, text: string, body: Buffer): void {
    const { ring, memory } = this;
    const textLength = Buffer.byteLength(text);
    const length = Math.ceil((HEADER_BYTES + textLength + body.length) / WORD_BYTES) * WORD_BYTES;
    if (length > ring.length || Atomics.compareExchange(memory.lock, 0, UNLOCKED, this.holder) !== UNLOCKED) return;
    let position = Number(Atomics.load(memory.head, 0));
    const room = ring.length - (position % ring.length);
    if (room < length) position += room;
    Atomics.exchange(memory.head, 0, BigInt(position + length));
    const start = position % ring.length;
    ring.writeInt32LE(stamp, start);
    ring.writeUInt32LE(textLength, start + 4);
    ring.writeUInt32LE(body.length, start + 8);
    body.copy(ring, start + HEADER_BYTES);
    ring.write(text, start + HEADER_BYTES + body.length);
    Atomics.store(memory.positions, slot, BigInt(position));
    Atomics.store(memory.lock, 0, UNLOCKED);
  }

  /** Adding zero, unlike a load, keeps the processor from moving earlier reads past this check. */
  private isOverwritten(position: number): boolean {
    return Number(Atomics.add(this.memory.head, 0, 0n)) - position > this.ring.length;
  }
}
