/** How long one gateway may go on with what another has changed. */
export const FRESH_MS = 2000;
const MAX_ENTRIES = 4096;

interface Entry<Value> {
  value: Promise<Value | undefined>;
  askedAt: number;
  refreshing: boolean;
}

/** Keeps what was found for a moment, and renews it ahead of time while it is in use. What was not found is not kept. */
export class FreshCache<Value> {
  private readonly entries = new Map<string, Entry<Value>>();
  private seenChanges = 0;

  constructor(private readonly changes: Int32Array) {}

  get(name: string, load: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const changes = Atomics.load(this.changes, 0);
    if (changes !== this.seenChanges || this.entries.size >= MAX_ENTRIES) this.entries.clear();
    this.seenChanges = changes;

    const entry = this.entries.get(name);
    const age = entry ? performance.now() - entry.askedAt : FRESH_MS;
    if (!entry || age >= FRESH_MS) return this.load(name, load);
    if (age >= FRESH_MS / 2 && !entry.refreshing) {
      entry.refreshing = true;
      this.load(name, load).catch(() => undefined);
    }
    return entry.value;
  }

  /** Ends what every thread of this process has cached. */
  invalidate(): void {
    Atomics.add(this.changes, 0, 1);
  }

  private async load(name: string, load: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const changes = this.seenChanges;
    const entry = { askedAt: performance.now(), value: load(), refreshing: false };
    const value = await entry.value;
    if (value === undefined) this.entries.delete(name);
    else if (changes === this.seenChanges && entry.askedAt > (this.entries.get(name)?.askedAt ?? 0))
      this.entries.set(name, entry);
    return value;
  }
}
