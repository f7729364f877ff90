import { mapBounded } from "../../../src/base/concurrency.js";
import type { NameQuery } from "../../driver.js";
import { FreshCache } from "../fresh-cache.js";
import { REQUESTS_AT_ONCE } from "../wire/backend.js";
import type { SystemBucket } from "./system-bucket.js";

const FOLDER = "records/";

/** A removed record stays as one with no value, since not every backend obeys a condition on a DELETE. */
interface Slot<Value> {
  value?: Value;
}

/** The server's own records. */
export class Records {
  private readonly cache: FreshCache<Slot<unknown>>;

  constructor(
    private readonly system: SystemBucket,
    changes: Int32Array,
  ) {
    this.cache = new FreshCache(changes);
  }

  async get<Value>(name: string): Promise<Value | undefined> {
    const slot = await this.cache.get(name, async () => (await this.system.get<Slot<Value>>(FOLDER + name)) ?? {});
    return slot?.value as Value | undefined;
  }

  async change<Value>(
    name: string,
    change: (value: Value | undefined) => Value | undefined,
  ): Promise<Value | undefined> {
    try {
      const slot = await this.system.update<Slot<Value>>(FOLDER + name, (seen) => {
        const value = change(seen?.value);
        return seen === undefined && value === undefined ? undefined : { value };
      });
      return slot?.value;
    } finally {
      this.cache.invalidate();
    }
  }

  async list<Value>({ prefix, after, limit }: NameQuery): Promise<{ name: string; value: Value }[]> {
    const records: { name: string; value: Value }[] = [];
    for (let more = true; more && records.length < limit; ) {
      const wanted = Math.max(limit - records.length, REQUESTS_AT_ONCE);
      const names = await this.system.list(FOLDER, { prefix, after, limit: wanted });
      const slots = await mapBounded(names, REQUESTS_AT_ONCE, (name) => this.system.get<Slot<Value>>(FOLDER + name));
      for (const [index, name] of names.entries()) {
        const value = slots[index]?.value;
        if (value !== undefined) records.push({ name, value });
        after = name;
      }
      more = names.length === wanted;
    }
    return records.slice(0, limit);
  }
}
