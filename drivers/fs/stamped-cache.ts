import { readStamp, type SharedMemory } from "../../workers/catalog/shared-state.js";

/** Keeps what one thread has read until a stamp moves. What was used longest ago goes first. */
export class StampedCache<Key, Value> {
  private readonly entries = new Map<Key, { value: Value; bytes: number }>();
  private bytes = 0;
  private stamp: number | undefined;

  constructor(
    private readonly shared: SharedMemory,
    private readonly slot: number,
    private readonly maxBytes: number,
  ) {}

  /** Call it before the read whose result is added: a commit in between then ends the new entry too. */
  get(key: Key): Value | undefined {
    const stamp = readStamp(this.shared, this.slot);
    if (stamp === undefined || stamp !== this.stamp) this.clear();
    this.stamp = stamp;
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry?.value;
  }

  add(key: Key, value: Value, bytes: number): void {
    this.delete(key);
    if (bytes > this.maxBytes) return;
    this.entries.set(key, { value, bytes });
    this.bytes += bytes;
    for (const oldest of this.entries.keys()) {
      if (this.bytes <= this.maxBytes) return;
      this.delete(oldest);
    }
  }

  delete(key: Key): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0;
    this.entries.delete(key);
  }

  private clear(): void {
    this.entries.clear();
    this.bytes = 0;
  }
}
