import { setTimeout as sleep } from "node:timers/promises";
import { FRESH_MS } from "../fresh-cache.js";
import type { Seen, SystemBucket } from "../records/system-bucket.js";

/** A creation that has made no bucket in this time was given up. */
const ABANDONED_MS = 600_000;

/** Who has a name on the backend. It is written before the bucket is made, and stays after it is gone. */
export interface Claim {
  account: string;
  released?: boolean;
  /** When it was made. Under a claim that says so, a bucket counts only once it has its record. */
  at?: number;
}

const claimKey = (name: string): string => `claims/${name}`;

export const unlessReleased = (seen: Seen<Claim> | undefined): Claim | undefined =>
  seen?.value.released ? undefined : seen?.value;

export class Claims {
  constructor(private readonly system: SystemBucket) {}

  read(name: string): Promise<Seen<Claim> | undefined> {
    return this.system.read(claimKey(name));
  }

  async held(name: string): Promise<Claim | undefined> {
    return unlessReleased(await this.read(name));
  }

  /** Returns whether the name is the account's now. */
  async take(name: string, account: string, bucketExists: () => Promise<boolean>): Promise<boolean> {
    const seen = await this.read(name);
    const held = unlessReleased(seen);
    if (held?.account === account) return true;
    if (held && (Date.now() - (held.at ?? Date.now()) < ABANDONED_MS || (await bucketExists()))) return false;
    const isTaken = await this.system.swap(claimKey(name), { account, at: Date.now() } satisfies Claim, seen);
    if (!isTaken && (await this.held(name))?.account !== account) return false;
    // Until then another gateway could still send the last owner's requests to this name.
    if (seen && seen.value.account !== account) await sleep(FRESH_MS);
    return true;
  }

  /** Does nothing if the claim is not the account's, or has changed since it was seen. */
  async release(name: string, account: string, seen: Seen<Claim> | undefined): Promise<void> {
    if (seen && unlessReleased(seen)?.account !== account) return;
    await this.system.swap(claimKey(name), { account, released: true } satisfies Claim, seen);
  }
}
