import { setTimeout as sleep } from "node:timers/promises";
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { RecordStorage } from "../../drivers/driver.js";
import { StoreError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { indexQuotas, type Quota, type QuotaIndex, REGISTRY_RECORD } from "../base/quotas.js";
import type { KeyLimits } from "./key-limits.js";

const REFRESH_MS = 2000;
/** How long stored keys stay good on a gateway that cannot learn whether they were revoked. */
const MAX_STALE_MS = 60_000;
const FIRST_LOAD_WAIT_MS = 1000;
const MAX_REGISTRY_BYTES = 1024 * 1024;

export interface Account {
  name: string;
  displayName: string;
  email?: string;
}

export interface StoredKey {
  id: string;
  secret: string;
  account: string;
  created: number;
  limits?: KeyLimits;
}

export interface Entries {
  /** Grows with every change. */
  revision: number;
  accounts: Account[];
  keys: StoredKey[];
  quotas: Quota[];
}

const EMPTY: Entries = { revision: 0, accounts: [], keys: [], quotas: [] };

/**
 * One thread's copy of the accounts, keys and quotas that the admin API manages. They are one record, so a change is
 * atomic. Other gateways find it by polling. Sibling threads get it on a channel, which they drain before each use.
 */
export class Registry {
  private entries = EMPTY;
  private quotaIndex: QuotaIndex = new Map();
  private confirmedAt = Number.NEGATIVE_INFINITY;
  private failing = false;
  private readonly channel: BroadcastChannel;
  private readonly closed = new AbortController();

  constructor(
    private readonly driver: RecordStorage,
    private readonly log: Log,
    /** The same on all threads of a server, and different for each server of a process. */
    serverName: string,
  ) {
    this.channel = new BroadcastChannel(`cistern registry ${serverName}`);
    this.channel.onmessage = (event) => this.adoptIfNewer((event as { data: Entries }).data);
  }

  /** Resolves after the first load, or soon without it: a server starts while its backend is down. */
  async start(): Promise<void> {
    const first = this.refresh();
    void first.then(() => this.keepFresh());
    await Promise.race([first, sleep(FIRST_LOAD_WAIT_MS, undefined, { ref: false })]);
  }

  close(): void {
    this.closed.abort();
    this.channel.close();
  }

  current(): Entries {
    while (!this.closed.signal.aborted) {
      const received = receiveMessageOnPort(this.channel as unknown as MessagePort);
      if (!received) break;
      this.adoptIfNewer(received.message);
    }
    return this.entries;
  }

  quotas(): QuotaIndex {
    this.current();
    return this.quotaIndex;
  }

  requireFresh(): void {
    if (performance.now() - this.confirmedAt < MAX_STALE_MS) return;
    throw new StoreError("ServiceUnavailable", "The access keys cannot be read from the storage. Try again.");
  }

  /** Rejects if the storage does not answer. */
  async load(): Promise<Entries> {
    const before = this.current();
    const askedAt = performance.now();
    const loaded = (await this.driver.getRecord<Entries>(REGISTRY_RECORD)) ?? EMPTY;
    // An older revision is taken only if no change came meanwhile: then the storage was restored from a backup.
    if (this.current() === before && loaded.revision !== before.revision) this.adopt(loaded);
    else this.adoptIfNewer(loaded);
    this.confirmedAt = Math.max(this.confirmedAt, askedAt);
    return this.entries;
  }

  /** In force on every thread of this server when it resolves. `edit` may be called again, and may throw to refuse. */
  async change(edit: (entries: Entries) => Partial<Entries>): Promise<void> {
    const changed = await this.driver.changeRecord<Entries>(REGISTRY_RECORD, (old = EMPTY) => {
      const next = { ...old, ...edit(old), revision: Math.max(old.revision + 1, Date.now()) };
      if (Buffer.byteLength(JSON.stringify(next)) <= MAX_REGISTRY_BYTES) return next;
      throw new StoreError("InvalidRequest", `Accounts, keys and quotas may take ${MAX_REGISTRY_BYTES} bytes in all.`);
    });
    this.adoptIfNewer(changed as Entries);
    this.channel.postMessage(changed);
  }

  private adoptIfNewer(entries: Entries): void {
    if (entries.revision > this.entries.revision) this.adopt(entries);
  }

  private adopt(entries: Entries): void {
    this.entries = entries;
    this.quotaIndex = indexQuotas(entries.quotas);
  }

  private async refresh(): Promise<void> {
    try {
      await this.load();
      this.failing = false;
    } catch (err) {
      if (!this.failing && !this.closed.signal.aborted)
        this.log.warn({ err }, "Cannot refresh accounts, keys and quotas");
      this.failing = true;
    }
  }

  private async keepFresh(): Promise<void> {
    const { signal } = this.closed;
    while (await sleep(REFRESH_MS, true, { signal, ref: false }).catch(() => false)) await this.refresh();
  }
}
