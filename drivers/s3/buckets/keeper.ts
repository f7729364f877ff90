import { setTimeout as sleep } from "node:timers/promises";
import { DeleteBucketCommand } from "@aws-sdk/client-s3";
import { hashHex } from "../../../src/base/digests.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { Bucket } from "../../../src/base/model.js";
import type { NewBucket } from "../../driver.js";
import { FRESH_MS } from "../fresh-cache.js";
import type { Seen, SystemBucket } from "../records/system-bucket.js";
import type { Backend } from "../wire/backend.js";
import { doneIfGone } from "../wire/errors.js";
import type { BucketDirectory } from "./buckets.js";
import { type Claim, unlessReleased } from "./claims.js";
import { createBackendBucket } from "./creation.js";
import { BucketLimit } from "./limit.js";
import { pushNativeSettings, readNativeSettings } from "./native-settings.js";
import { ownsBucket } from "./ownership.js";
import { accountFolder, bucketFolder, recordKey } from "./records.js";

/** How long a deletion on another gateway gets to clear up after itself. */
const CLEAR_UP_MS = 2 * FRESH_MS;
const LOOK_AGAIN_MS = 100;

type Named = Pick<Bucket, "account" | "name">;
type Made = { bucket: Bucket; created: boolean };

interface Traces {
  claim: Seen<Claim> | undefined;
  record: Seen<Bucket> | undefined;
}

/**
 * Makes and deletes buckets, in steps that can be cut off anywhere. A creation goes claim, bucket, settings, record, and
 * shows only with the last. A deletion goes bucket, claim, other records, record, and shows with the first.
 */
export class BucketKeeper {
  private readonly limit = new BucketLimit((account, limit) => this.system.list(accountFolder(account), { limit }));

  constructor(
    private readonly backend: Backend,
    private readonly system: SystemBucket,
    private readonly directory: BucketDirectory,
  ) {}

  async create(request: NewBucket): Promise<Made> {
    const { account, name, exclusive } = request;
    const lastHolder = this.directory.canBeNative(name) && (await this.directory.claims.read(name))?.value.account;
    if (lastHolder && lastHolder !== account) await this.finishDeletion({ account: lastHolder, name });
    await this.finishDeletion(request);
    const existing = await this.directory.load(name, account);
    // Root may use a stranger's open bucket by its name, but must not be told that it has made it.
    const isStrangers = existing?.created === 0 && (await ownsBucket(this.backend, existing.id)) === false;
    if (existing?.account === account && !isStrangers) return { bucket: existing, created: false };
    if (exclusive && (existing || this.system.reserves(name))) throw new StoreError("BucketAlreadyExists");
    try {
      return await this.limit.within(request, () => this.make(request, existing === undefined));
    } finally {
      this.directory.cache.invalidate();
    }
  }

  async delete(bucket: Bucket): Promise<void> {
    const traces = await this.tracesOf(bucket);
    // Without this the claim could not be released, and the name would stay taken.
    await this.system.requireSwaps(traces.claim);
    try {
      await this.backend.call(new DeleteBucketCommand({ Bucket: bucket.id })).catch(doneIfGone);
      await this.clearUp(bucket, traces);
    } finally {
      this.directory.cache.invalidate();
    }
  }

  private async make({ account, name, settings, exclusive }: NewBucket, nameIsFree: boolean): Promise<Made> {
    const { backend, system, directory } = this;
    const withLock = settings.objectLock !== undefined;
    const isNative = nameIsFree && directory.canBeNative(name) && (await this.take(name, account, withLock));
    if (!isNative && exclusive) throw new StoreError("BucketAlreadyExists");
    const id = isNative ? name : `${system.name}-${hashHex("sha256", `${account}/${name}`).slice(0, 24)}`;
    if (!isNative) await createBackendBucket(backend, id, withLock);
    // The bucket may be one that an earlier attempt made, with or without a lock.
    const { versioning, objectLock } = withLock ? await readNativeSettings(backend, id) : {};
    await pushNativeSettings(backend, id, { versioning, objectLock }, settings);
    const bucket = { id, account, name, created: Date.now(), settings };
    if (await system.swap(recordKey(account, name), bucket, undefined)) return { bucket, created: true };
    const winner = await directory.load(name, account);
    if (winner?.account !== account) throw new StoreError("ConditionalRequestConflict");
    return { bucket: winner, created: false };
  }

  /** Claims a name and makes its bucket. Returns false if it is someone else's. */
  private async take(name: string, account: string, withLock: boolean): Promise<boolean> {
    const { claims } = this.directory;
    if (!(await claims.take(name, account, () => this.directory.exists(name)))) return false;
    try {
      await createBackendBucket(this.backend, name, withLock);
      return true;
    } catch (error) {
      if (!hasCode(error, "BucketAlreadyExists", "InvalidBucketName")) throw error;
      await claims.release(name, account, await claims.read(name));
      if (hasCode(error, "InvalidBucketName")) throw error;
      return false;
    }
  }

  private async tracesOf({ account, name }: Named): Promise<Traces> {
    const [claim, record] = await Promise.all([
      this.directory.canBeNative(name) ? this.directory.claims.read(name) : undefined,
      this.system.read<Bucket>(recordKey(account, name)),
    ]);
    return { claim, record };
  }

  private async clearUp(bucket: Bucket, { claim, record }: Traces): Promise<void> {
    const { id, account, name } = bucket;
    const { claims } = this.directory;
    if (id === name) await claims.release(name, account, claim);
    if (id !== name || !(await claims.held(name))) await this.system.deleteFolder(bucketFolder(bucket));
    // Its settings may have changed since they were seen, but not its time.
    const latest = await this.system.read<Bucket>(recordKey(account, name));
    if (latest && latest.value.created === (record ?? latest).value.created)
      await this.system.delete(recordKey(account, name), latest);
  }

  /** A record whose bucket is gone must go before the name is used again, or its settings would come back. */
  private async finishDeletion(request: Named): Promise<void> {
    for (const began = performance.now(); ; await sleep(LOOK_AGAIN_MS)) {
      const traces = await this.tracesOf(request);
      const left = traces.record?.value;
      if (!left) return;
      const holder = left.id === left.name && unlessReleased(traces.claim)?.account;
      const isTakenOver = Boolean(holder) && holder !== left.account;
      if (!isTakenOver && (await this.directory.exists(left.id))) return;
      if (performance.now() - began > CLEAR_UP_MS) return this.clearUp(left, traces);
    }
  }
}
