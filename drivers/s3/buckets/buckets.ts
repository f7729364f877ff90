import { mapBounded } from "../../../src/base/concurrency.js";
import { StoreError } from "../../../src/base/errors.js";
import { type Bucket, type BucketSettings, ROOT_ACCOUNT } from "../../../src/base/model.js";
import { compareNames, isBucketName } from "../../../src/base/names.js";
import type { NameQuery } from "../../driver.js";
import { FreshCache } from "../fresh-cache.js";
import type { SystemBucket } from "../records/system-bucket.js";
import { type Backend, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { Claims } from "./claims.js";
import { changedSettings, pushNativeSettings, readNativeSettings, withNativeSettings } from "./native-settings.js";
import { ownBuckets } from "./ownership.js";
import { accountFolder, recordKey } from "./records.js";

const adopted = (name: string, account: string, created = 0): Bucket => ({
  id: name,
  account,
  name,
  created,
  settings: {},
});

/** Maps accounts' buckets to the backend's. A bucket's `id` is its name there. One with no claim is the root's. */
export class BucketDirectory {
  readonly cache: FreshCache<Bucket>;
  readonly claims: Claims;

  constructor(
    private readonly backend: Backend,
    private readonly system: SystemBucket,
    changes: Int32Array,
  ) {
    this.cache = new FreshCache(changes);
    this.claims = new Claims(system);
  }

  find(name: string, account = ""): Promise<Bucket | undefined> {
    return this.cache.get(`${account}/${name}`, () => this.load(name, account));
  }

  async list(account: string, query: NameQuery): Promise<Bucket[]> {
    const own = (await ownBuckets(this.backend)) ?? [];
    const dates = new Map(own.map(({ Name = "", CreationDate }) => [Name, CreationDate?.getTime()]));
    const buckets: Bucket[] = [];
    for (let { after } = query, more = true; more && buckets.length < query.limit; ) {
      const limit = query.limit - buckets.length;
      const names = await this.system.list(accountFolder(account), { ...query, after, limit });
      const found = await mapBounded(names, REQUESTS_AT_ONCE, async (name) => {
        const record = await this.system.get<Bucket>(recordKey(account, name));
        // A deletion that was cut off leaves its record.
        return record && (dates.has(record.id) || (await this.exists(record.id))) ? [record] : [];
      });
      buckets.push(...found.flat());
      [after, more] = [names.at(-1) ?? "", names.length === limit];
    }
    if (account === ROOT_ACCOUNT) buckets.push(...(await this.unclaimed(query, dates, buckets)));
    return buckets.sort((left, right) => compareNames(left.name, right.name)).slice(0, query.limit);
  }

  async update(bucket: Bucket, change: (settings: BucketSettings) => BucketSettings): Promise<void> {
    const { id, account, name } = bucket;
    const key = recordKey(account, name);
    let isFirstRecord = false;
    try {
      await this.system.update<Bucket>(key, async (record) => {
        const current = await this.load(name, account);
        if (current?.id !== id || current.account !== account) throw new StoreError("NoSuchBucket");
        isFirstRecord = record === undefined;
        const base = record?.id === id ? record : { ...current, created: await this.creationTime(name) };
        const old = withNativeSettings(base.settings, await readNativeSettings(this.backend, id));
        const settings = change(old);
        await pushNativeSettings(this.backend, id, old, settings);
        return { ...base, settings };
      });
      // A deletion that ran meanwhile had no record to remove.
      if (isFirstRecord && !(await this.exists(id))) {
        await this.system.delete(key);
        throw new StoreError("NoSuchBucket");
      }
    } finally {
      this.cache.invalidate();
    }
  }

  /** Also brings the record's copy of the backend's settings up to date. */
  async currentSettings(bucket: Bucket): Promise<BucketSettings> {
    const [current, native] = await Promise.all([
      this.load(bucket.name, bucket.account),
      readNativeSettings(this.backend, bucket.id),
    ]);
    if (current?.id !== bucket.id || current.account !== bucket.account) throw new StoreError("NoSuchBucket");
    const settings = withNativeSettings(current.settings, native);
    // A backend that takes no changes of records can still be read.
    if (changedSettings(current.settings, settings).length > 0)
      await unless(
        ["NotImplemented"],
        this.update(bucket, (same) => same),
      );
    return settings;
  }

  canBeNative(name: string): boolean {
    return isBucketName(name) && !this.system.reserves(name);
  }

  async exists(id: string): Promise<boolean> {
    // 403 means that another user of the backend has the name, and 400 that it could be no bucket's there.
    const absent = ["NoSuchKey", "AccessDenied", "InvalidRequest"] as const;
    return (await unless([...absent], this.backend.ask({ method: "HEAD", bucket: id, key: "" }))) !== undefined;
  }

  /** Like `find`, but never from the cache. */
  async load(name: string, account: string): Promise<Bucket | undefined> {
    const own = account ? await this.system.get<Bucket>(recordKey(account, name)) : undefined;
    if (own && own.id !== name) return (await this.exists(own.id)) ? own : undefined;
    // The claim is read last: it is written first, so a bucket that exists is never seen without its claim.
    if (!this.canBeNative(name) || !(await this.exists(name))) return undefined;
    const claim = await this.claims.held(name);
    const owner = claim?.account ?? ROOT_ACCOUNT;
    const record = owner === account ? own : await this.system.get<Bucket>(recordKey(owner, name));
    if (record?.id === name) return record;
    return claim?.at === undefined ? adopted(name, owner) : undefined;
  }

  private async creationTime(id: string): Promise<number> {
    return (await ownBuckets(this.backend, id))?.find(({ Name }) => Name === id)?.CreationDate?.getTime() ?? 0;
  }

  private async unclaimed(
    { prefix, after }: NameQuery,
    dates: Map<string, number | undefined>,
    recorded: Bucket[],
  ): Promise<Bucket[]> {
    const taken = new Set(recorded.map(({ name }) => name));
    const candidates = [...dates.keys()].filter(
      (name) => this.canBeNative(name) && name.startsWith(prefix) && compareNames(name, after) > 0 && !taken.has(name),
    );
    const found = await mapBounded(candidates, REQUESTS_AT_ONCE, async (name) => {
      const claim = await this.claims.held(name);
      const isRoots = !claim || (claim.account === ROOT_ACCOUNT && claim.at === undefined);
      return isRoots ? [adopted(name, ROOT_ACCOUNT, dates.get(name))] : [];
    });
    return found.flat();
  }
}
