import { accessSync, constants } from "node:fs";
import { closeBody } from "../../src/base/bytes.js";
import { StoreError } from "../../src/base/errors.js";
import type { Log } from "../../src/base/log.js";
import type {
  AccountUsage,
  Bucket,
  BucketSettings,
  ObjectSummary,
  Part,
  Upload,
  Usage,
  VersionSummary,
} from "../../src/base/model.js";
import { checksummedPayload, type Payload } from "../../src/base/payload.js";
import type { QuotaScope } from "../../src/base/quotas.js";
import { type ByteRange, rangeLength } from "../../src/base/ranges.js";
import { intact } from "../../workers/catalog/damage.js";
import { catalogPath, openForReading } from "../../workers/catalog/format.js";
import { findRecord, findUpload } from "../../workers/catalog/lookups.js";
import {
  type PartRow,
  type RecordRow,
  toPart,
  toUpload,
  type UploadAddress,
  type UploadDetail,
} from "../../workers/catalog/rows.js";
import { isBroken, isInDoubt } from "../../workers/catalog/shared-state.js";
import { brokenCatalog, watchStructure } from "../../workers/catalog/structure.js";
import type { Seen } from "../../workers/commit/objects.js";
import type { Input, OperationName, Output } from "../../workers/commit/operations.js";
import type { Database } from "../../workers/sqlite/database.js";
import type {
  Completion,
  ControlChange,
  CopyOptions,
  CopySource,
  Deleted,
  DeleteOptions,
  Driver,
  ListQuery,
  NameQuery,
  NewBucket,
  ObjectRead,
  ObjectRef,
  Page,
  ReadOptions,
  Space,
  UploadQuery,
  UploadRef,
  VersionQuery,
  WriteOptions,
  Written,
} from "../driver.js";
import { BucketReader } from "./buckets.js";
import { Care } from "./care.js";
import { CommitClient } from "./commit-client.js";
import type { FsLink } from "./link.js";
import { justAfter, lowerBound, upperBound } from "./listing.js";
import { listObjects } from "./object-listing.js";
import { Prefetcher } from "./prefetch/prefetcher.js";
import { ObjectReader } from "./reader.js";
import { FsScrub } from "./scrub.js";
import { measureSpace } from "./space.js";
import { Staging } from "./staging.js";
import { listUploads } from "./upload-listing.js";
import { listVersions } from "./version-listing.js";

const addressOf = ({ bucket, key, uploadId }: UploadRef): UploadAddress => ({
  bucket: Number(bucket.id),
  key,
  uploadId,
});

function seenAs({ bucket, key, versionId, info }: CopySource): Seen {
  return { bucket: Number(bucket.id), key, versionId, etag: info.etag, modified: info.modified };
}

/** Local disk, for one thread: it reads the catalog itself and sends every change to the committing worker. */
export class FsDriver implements Driver {
  readonly scrub: FsScrub;
  private readonly sql: Database;
  private readonly care: Care;
  private readonly client: CommitClient;
  private readonly buckets: BucketReader;
  private readonly objects: ObjectReader;
  private readonly prefetcher: Prefetcher;
  private readonly staging: Staging;

  constructor(
    private readonly link: FsLink,
    log: Log,
  ) {
    this.sql = openForReading(link.disk.root);
    watchStructure(this.sql, link.disk.root, link.shared, ({ message }) => log.error({}, message));
    this.client = new CommitClient(link.control);
    this.care = new Care(link, this.client, log);
    this.scrub = new FsScrub(this.sql, link, this.client, this.care);
    this.buckets = new BucketReader(this.sql, link.shared, (account) => this.client.commit("readTotals", { account }));
    this.objects = new ObjectReader(this.sql, link, this.care);
    this.prefetcher = new Prefetcher(link.control, link.prefetchWorkers);
    this.staging = new Staging(link, this.client, log);
  }

  async checkHealth(): Promise<void> {
    try {
      accessSync(catalogPath(this.link.disk.root), constants.R_OK | constants.W_OK);
      this.sql.get("SELECT last FROM counter");
      if (isBroken(this.link.shared))
        throw brokenCatalog(this.link.disk.root, "SQLite has met a page that makes no sense");
      if (isInDoubt(this.link.shared)) throw new Error("The catalog's log cannot be written and synced.");
    } catch (cause) {
      throw new StoreError("ServiceUnavailable", undefined, { cause });
    }
  }

  async close(): Promise<void> {
    this.staging.close();
    this.prefetcher.close();
    this.client.close();
    this.link.control.close();
    this.sql.close();
  }

  async listBuckets(account: string, query: NameQuery): Promise<Bucket[]> {
    return this.buckets.list(account, query);
  }

  findBucket(name: string, account: string | undefined): Promise<Bucket | undefined> {
    return this.care.guard(() => this.buckets.find(name, account));
  }

  createBucket(bucket: NewBucket): Promise<{ bucket: Bucket; created: boolean }> {
    return this.commit("createBucket", bucket);
  }

  deleteBucket(bucket: Bucket): Promise<void> {
    return this.commit("deleteBucket", { bucket: Number(bucket.id) });
  }

  async bucketUsage(bucket: Bucket): Promise<Usage> {
    return this.buckets.usage(bucket);
  }

  measureSpace(): Promise<Space> {
    return measureSpace(this.sql, this.link.disk);
  }

  watchCommits(watcher: (waiting: number) => void): void {
    this.client.watcher = watcher;
  }

  async storedUsage(scope: QuotaScope): Promise<Usage> {
    return this.buckets.storedUsage(scope);
  }

  async accountUsage(account: string): Promise<AccountUsage> {
    return this.buckets.accountUsage(account);
  }

  async updateBucket(bucket: Bucket, change: (settings: BucketSettings) => BucketSettings): Promise<void> {
    for (;;) {
      const seen = await this.care.guard(() => this.buckets.settingsText(bucket));
      const settings = change(JSON.parse(seen));
      if (await this.commit("swapSettings", { bucket: Number(bucket.id), seen, settings })) return;
    }
  }

  async listObjects(bucket: Bucket, query: ListQuery): Promise<Page<ObjectSummary>> {
    const id = Number(bucket.id);
    return this.prefetcher.read(
      () => listObjects(this.sql, id, query),
      () => ({ kind: "objects", bucket: id, query }),
    );
  }

  async listVersions(bucket: Bucket, query: VersionQuery): Promise<Page<VersionSummary>> {
    const id = Number(bucket.id);
    return this.prefetcher.read(
      () => listVersions(this.sql, id, query),
      () => ({ kind: "versions", bucket: id, query }),
    );
  }

  async currentSettings(bucket: Bucket): Promise<BucketSettings> {
    return JSON.parse(await this.care.guard(() => this.buckets.settingsText(bucket)));
  }

  async listLifecycleBuckets(after: string | undefined, limit: number): Promise<Bucket[]> {
    return this.buckets.withLifecycle(Number(after ?? 0), limit);
  }

  async removeExpired(limit: number): Promise<boolean> {
    const isDue = this.sql.get("SELECT 1 FROM objects WHERE expires <= ?", Date.now()) !== undefined;
    return isDue && this.commit("removeExpired", { limit });
  }

  readObject(object: ObjectRef, options: ReadOptions): Promise<ObjectRead> {
    const { objects } = this;
    return this.care.guard(() =>
      this.prefetcher.read(
        () => objects.read(object, options),
        () => objects.wishFor(object, options),
      ),
    );
  }

  putObject({ bucket, key }: ObjectRef, payload: Payload, { attributes, conditions }: WriteOptions): Promise<Written> {
    return this.staging.store(payload, (staged, checksum) =>
      this.commit("putObject", {
        bucket: Number(bucket.id),
        key,
        conditions,
        staged,
        detail: { attributes, checksum },
      }),
    );
  }

  copyObject(
    from: CopySource,
    { bucket, key }: ObjectRef,
    { attributes, conditions, checksum }: CopyOptions,
  ): Promise<Written> {
    const source = seenAs(from);
    return this.commit("copyObject", { bucket: Number(bucket.id), key, conditions, source, attributes, checksum });
  }

  changeControls(object: CopySource, change: ControlChange): Promise<void> {
    return this.commit("changeControls", { seen: seenAs(object), ...change });
  }

  deleteObject({ bucket, key, versionId }: ObjectRef, options: DeleteOptions): Promise<Deleted> {
    return this.commit("deleteObject", { bucket: Number(bucket.id), key, versionId, ...options });
  }

  createUpload({ bucket, key }: ObjectRef, detail: UploadDetail): Promise<string> {
    return this.commit("createUpload", { bucket: Number(bucket.id), key, detail });
  }

  getUpload(upload: UploadRef): Promise<Upload> {
    return this.care.guard(() => toUpload(findUpload(this.sql, addressOf(upload))));
  }

  async listUploads(bucket: Bucket, query: UploadQuery): Promise<Page<Upload>> {
    return listUploads(this.sql, Number(bucket.id), query);
  }

  putPart(upload: UploadRef, number: number, payload: Payload): Promise<Part> {
    return this.staging.store(payload, (staged, checksum) =>
      this.commit("putPart", { ...addressOf(upload), number, staged, checksum }),
    );
  }

  async copyPart(upload: UploadRef, number: number, source: CopySource, range: ByteRange | undefined): Promise<Part> {
    const algorithm = (await this.getUpload(upload)).checksum?.algorithm;
    const { info, body } = await this.readObject(source, { range });
    if (info.etag !== source.info.etag || info.modified !== source.info.modified) {
      closeBody(body);
      throw new StoreError("ConditionalRequestConflict");
    }
    return this.putPart(upload, number, checksummedPayload(body, range ? rangeLength(range) : info.size, algorithm));
  }

  listParts(upload: UploadRef, { after, limit }: { after: number; limit: number }): Promise<Part[]> {
    const read = (): Part[] => {
      const { id } = findUpload(this.sql, addressOf(upload));
      return this.sql
        .all<PartRow>("SELECT * FROM parts WHERE upload = ? AND number > ? ORDER BY number LIMIT ?", id, after, limit)
        .map((row) => toPart(intact(this.sql, "parts", row)));
    };
    return this.care.guard(() => this.sql.snapshot(read));
  }

  completeUpload(upload: UploadRef, completion: Completion): Promise<Written> {
    return this.commit("completeUpload", { ...addressOf(upload), ...completion });
  }

  abortUpload(upload: UploadRef): Promise<void> {
    return this.commit("abortUpload", addressOf(upload));
  }

  async getRecord<Value>(name: string): Promise<Value | undefined> {
    const text = await this.care.guard(() => findRecord(this.sql, name));
    return text && JSON.parse(text);
  }

  async changeRecord<Value>(
    name: string,
    change: (value: Value | undefined) => Value | undefined,
  ): Promise<Value | undefined> {
    for (;;) {
      const seen = await this.care.guard(() => findRecord(this.sql, name));
      const value = change(seen && JSON.parse(seen));
      if (await this.commit("swapRecord", { name, seen, value: JSON.stringify(value) })) return value;
    }
  }

  async listRecords<Value>({ prefix, after, limit }: NameQuery): Promise<{ name: string; value: Value }[]> {
    const select = "SELECT * FROM records WHERE name >= ? AND name < ? ORDER BY name LIMIT ?";
    const rows = await this.care.guard(() =>
      this.sql
        .all<RecordRow>(select, lowerBound(prefix, justAfter(after)), upperBound(prefix), limit)
        .map((row) => intact(this.sql, "records", row)),
    );
    return rows.map(({ name, value }) => ({ name, value: JSON.parse(value) }));
  }

  private commit<Name extends OperationName>(name: Name, input: Input<Name>): Promise<Output<Name>> {
    return this.care.guard(() => this.client.commit(name, input));
  }
}
