import { setTimeout as sleep } from "node:timers/promises";
import { DeleteBucketCommand, HeadBucketCommand, ListBucketsCommand } from "@aws-sdk/client-s3";
import { mapBounded } from "../../../src/base/concurrency.js";
import { hashHex } from "../../../src/base/digests.js";
import { StoreError } from "../../../src/base/errors.js";
import { type Bucket, type BucketSettings, ROOT_ACCOUNT } from "../../../src/base/model.js";
import { compareNames, isBucketName } from "../../../src/base/names.js";
import type { NameQuery, NewBucket } from "../../driver.js";
import { FRESH_MS, FreshCache } from "../fresh-cache.js";
import type { SystemBucket } from "../records/system-bucket.js";
import { type Backend, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { createBackendBucket } from "./creation.js";
import { BucketLimit } from "./limit.js";
import { changedSettings, pushNativeSettings, readNativeSettings, withNativeSettings } from "./native-settings.js";

/** Who has a name on the backend. It is written before the bucket is made, and stays after it is gone. */
interface Claim {
  account: string;
  released?: boolean;
}

const claimKey = (name: string): string => `claims/${name}`;
const accountFolder = (account: string): string => `buckets/${account}/`;
const recordKey = (account: string, name: string): string => accountFolder(account) + name;

/** The records that go when a bucket goes. */
export const bucketFolder = (bucket: Bucket): string => `in/${bucket.id}/`;

/** Maps accounts' buckets to the backend's. A bucket's `id` is its name there. One with no claim is the root's. */
export class BucketDirectory {
  private readonly cache: FreshCache<Bucket>;
  private readonly limit = new BucketLimit((account, limit) => this.system.list(accountFolder(account), { limit }));

  constructor(
    private readonly backend: Backend,
    private readonly system: SystemBucket,
    changes: Int32Array,
  ) {
    this.cache = new FreshCache(changes);
  }

  find(name: string, account = ""): Promise<Bucket | undefined> {
    return this.cache.get(`${account}/${name}`, () => this.load(name, account));
  }

  async list(account: string, query: NameQuery): Promise<Bucket[]> {
    const names = await this.system.list(accountFolder(account), query);
    const recorded = await mapBounded(names, REQUESTS_AT_ONCE, (name) =>
      this.system.get<Bucket>(recordKey(account, name)),
    );
    const adopted = account === ROOT_ACCOUNT ? await this.unclaimed(query, new Set(names)) : [];
    const buckets = [...recorded, ...adopted].filter((bucket) => bucket !== undefined);
    return buckets.sort((left, right) => compareNames(left.name, right.name)).slice(0, query.limit);
  }

  async create(request: NewBucket): Promise<{ bucket: Bucket; created: boolean }> {
    const { account, name, exclusive } = request;
    const existing = await this.load(name, account);
    if (existing?.account === account) return { bucket: existing, created: false };
    if (exclusive && (existing || this.system.reserves(name))) throw new StoreError("BucketAlreadyExists");
    return {
      bucket: await this.limit.within(request, () => this.make(request, existing === undefined)),
      created: true,
    };
  }

  private async make({ account, name, settings, exclusive }: NewBucket, nameIsFree: boolean): Promise<Bucket> {
    const withLock = settings.objectLock !== undefined;
    const isNative = nameIsFree && this.canBeNative(name) && (await this.take(name, account, withLock));
    if (!isNative && exclusive) throw new StoreError("BucketAlreadyExists");
    const id = isNative ? name : `${this.system.name}-${hashHex("sha256", `${account}/${name}`).slice(0, 24)}`;
    if (!isNative) await createBackendBucket(this.backend, id, withLock);
    await pushNativeSettings(this.backend, id, withLock ? { versioning: "Enabled", objectLock: {} } : {}, settings);
    const bucket = { id, account, name, created: Date.now(), settings };
    await this.system.put(recordKey(account, name), bucket);
    this.cache.invalidate();
    return bucket;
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
    if (changedSettings(current.settings, settings).length > 0) await this.update(bucket, (same) => same);
    return settings;
  }

  private async creationTime(id: string): Promise<number> {
    const { Buckets = [] } = await this.backend.call(new ListBucketsCommand({}));
    return Buckets.find(({ Name }) => Name === id)?.CreationDate?.getTime() ?? 0;
  }

  async delete(bucket: Bucket): Promise<void> {
    const { id, account, name } = bucket;
    const claim = await this.system.read<Claim>(claimKey(name));
    await this.backend.call(new DeleteBucketCommand({ Bucket: id }));
    try {
      await this.system.delete(recordKey(account, name));
      await this.system.deleteFolder(bucketFolder(bucket));
      if (id === name) await this.system.swap(claimKey(name), { account, released: true } satisfies Claim, claim);
    } finally {
      this.cache.invalidate();
    }
  }

  private canBeNative(name: string): boolean {
    return isBucketName(name) && !this.system.reserves(name);
  }

  private async exists(id: string): Promise<boolean> {
    // 403 means that another user of the backend has the name.
    const absent = ["NoSuchKey", "NoSuchBucket", "AccessDenied"] as const;
    return (await unless([...absent], this.backend.call(new HeadBucketCommand({ Bucket: id })))) !== undefined;
  }

  private async load(name: string, account: string): Promise<Bucket | undefined> {
    const own = account ? await this.system.get<Bucket>(recordKey(account, name)) : undefined;
    if (own && own.id !== name) return (await this.exists(own.id)) ? own : undefined;
    // The claim is read last: it is written first, so a bucket that exists is never seen without its claim.
    if (!this.canBeNative(name) || !(await this.exists(name))) return undefined;
    const claim = await this.system.get<Claim>(claimKey(name));
    const owner = claim && !claim.released ? claim.account : ROOT_ACCOUNT;
    const record = owner === account ? own : await this.system.get<Bucket>(recordKey(owner, name));
    return record?.id === name ? record : { id: name, account: owner, name, created: 0, settings: {} };
  }

  /** Claims a name and makes its bucket. Returns false if it is someone else's. */
  private async take(name: string, account: string, withLock: boolean): Promise<boolean> {
    const seen = await this.system.read<Claim>(claimKey(name));
    const isOurs = (claim: Claim | undefined): boolean => claim?.account === account && !claim.released;
    if (!isOurs(seen?.value)) {
      if (seen && !seen.value.released) return false;
      if (
        !(await this.system.swap(claimKey(name), { account } satisfies Claim, seen)) &&
        !isOurs(await this.system.get(claimKey(name)))
      ) {
        return false;
      }
      // Until then another gateway could still send the last owner's requests to this name.
      if (seen && seen.value.account !== account) await sleep(FRESH_MS);
    }
    if (
      await unless(
        ["BucketAlreadyExists"],
        createBackendBucket(this.backend, name, withLock).then(() => true),
      )
    )
      return true;
    await this.system.delete(claimKey(name));
    return false;
  }

  private async unclaimed({ prefix, after }: NameQuery, recorded: Set<string>): Promise<(Bucket | undefined)[]> {
    const { Buckets = [] } = await this.backend.call(new ListBucketsCommand({}));
    const candidates = Buckets.filter(
      ({ Name = "" }) =>
        this.canBeNative(Name) && Name.startsWith(prefix) && compareNames(Name, after) > 0 && !recorded.has(Name),
    );
    return mapBounded(candidates, REQUESTS_AT_ONCE, async ({ Name: name = "", CreationDate }) => {
      const claim = await this.system.get<Claim>(claimKey(name));
      if (claim && !claim.released && claim.account !== ROOT_ACCOUNT) return undefined;
      return { id: name, account: ROOT_ACCOUNT, name, created: CreationDate?.getTime() ?? 0, settings: {} };
    });
  }
}
