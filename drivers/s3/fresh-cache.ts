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

  constructor(
    private readonly changes: Int32Array = new Int32Array(1),
    private readonly freshMs = FRESH_MS,
  ) {}

  get(name: string, load: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const changes = Atomics.load(this.changes, 0);
    if (changes !== this.seenChanges || this.entries.size >= MAX_ENTRIES) this.entries.clear();
    this.seenChanges = changes;

    const entry = this.entries.get(name);
    const age = entry ? performance.now() - entry.askedAt : this.freshMs;
    if (!entry || age >= this.freshMs) return this.keep(name, this.ask(load));
    if (age >= this.freshMs / 2 && !entry.refreshing) {
      entry.refreshing = true;
      const next = this.ask(load);
      const replace = async (): Promise<void> => {
        if (this.entries.get(name) === entry) await this.keep(name, next);
      };
      void next.value.then(replace, () => undefined);
    }
    // A lookup that began earlier can have missed what has been created since.
    return entry.value.then((value) => value ?? load());
  }

  /** Ends what every thread of this process has cached. */
  invalidate(): void {
    Atomics.add(this.changes, 0, 1);
  }

  private ask(load: () => Promise<Value | undefined>): Entry<Value> {
    return { askedAt: performance.now(), value: load(), refreshing: false };
  }

  /** The entry is in place while it loads, so that a burst of requests makes one lookup. */
  private async keep(name: string, entry: Entry<Value>): Promise<Value | undefined> {
    this.entries.set(name, entry);
    let value: Value | undefined;
    try {
      value = await entry.value;
      return value;
    } finally {
      if (value === undefined && this.entries.get(name) === entry) this.entries.delete(name);
    }
  }
}
