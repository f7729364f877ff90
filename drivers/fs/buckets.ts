import { StoreError } from "../../src/base/errors.js";
import type { AccountUsage, Bucket, Usage } from "../../src/base/model.js";
import type { QuotaScope } from "../../src/base/quotas.js";
import { intact, requireIdentity } from "../../workers/catalog/damage.js";
import { findBucketRow } from "../../workers/catalog/lookups.js";
import { type BucketRow, toBucket } from "../../workers/catalog/rows.js";
import { isIntact } from "../../workers/catalog/seals.js";
import { readStamp, SETTINGS_SLOT, type SharedMemory } from "../../workers/catalog/shared-state.js";
import { hasManyBuckets, sumBuckets, type Totals } from "../../workers/catalog/totals.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { NameQuery } from "../driver.js";
import { justAfter, lowerBound, upperBound } from "./listing.js";
import { StampedCache } from "./stamped-cache.js";

const MAX_CACHED_BUCKETS = 1024;
/** Of the text of settings. Only the thread that runs the jobs fills it. */
const MAX_CACHED_LIFECYCLE_BYTES = 16 * 1024 * 1024;
const BUCKET_BYTES = 512;
/** A damaged name misleads a search, which then ends beside it. */
const AROUND_NAME = [
  "SELECT * FROM buckets WHERE name < ? ORDER BY name DESC LIMIT 1",
  "SELECT * FROM buckets WHERE name >= ? ORDER BY name LIMIT 1",
];

/** A damaged bucket is listed, without the settings that can no longer be trusted. */
function toListed(row: BucketRow): Bucket {
  return toBucket(isIntact("buckets", row) ? row : { ...row, name: String(row.name), created: 0, settings: "{}" });
}

/** Reads buckets on the calling thread. Its cache ends with any commit that changes one. */
export class BucketReader {
  private readonly cache = new Map<string, Bucket>();
  private cacheStamp: number | undefined;
  private readonly lifecyclePages: StampedCache<string, Bucket[]>;

  constructor(
    private readonly sql: Database,
    private readonly shared: SharedMemory,
    private readonly askTotals: (account: string) => Promise<Totals>,
  ) {
    this.lifecyclePages = new StampedCache(shared, SETTINGS_SLOT, MAX_CACHED_LIFECYCLE_BYTES);
  }

  find(name: string, account = ""): Bucket | undefined {
    const stamp = readStamp(this.shared, SETTINGS_SLOT);
    if (stamp === undefined || stamp !== this.cacheStamp || this.cache.size >= MAX_CACHED_BUCKETS) this.cache.clear();
    this.cacheStamp = stamp;
    const cacheKey = `${account}/${name}`;
    let bucket = this.cache.get(cacheKey);
    if (bucket) return bucket;
    const row = this.sql.get<BucketRow>(
      "SELECT * FROM buckets WHERE name = ? ORDER BY account = ? DESC, id LIMIT 1",
      name,
      account,
    );
    bucket = row && toBucket(intact(this.sql, "buckets", row));
    if (bucket) this.cache.set(cacheKey, bucket);
    else for (const query of AROUND_NAME) requireIdentity(this.sql, "buckets", this.sql.get(query, name));
    return bucket;
  }

  list(account: string, { prefix, after, limit }: NameQuery): Bucket[] {
    const query = "SELECT * FROM buckets WHERE account = ? AND name >= ? AND name < ? ORDER BY name LIMIT ?";
    return this.sql
      .all<BucketRow>(query, account, lowerBound(prefix, justAfter(after)), upperBound(prefix), limit)
      .map(toListed);
  }

  /** Asked every second, and a search of all buckets' settings. */
  withLifecycle(after: number, limit: number): Bucket[] {
    const name = `${after} ${limit}`;
    const known = this.lifecyclePages.get(name);
    if (known) return known;
    const query = `SELECT * FROM buckets WHERE id > ? AND instr(settings, '"lifecycle"')
      AND iif(json_valid(settings), settings -> 'lifecycle', NULL) IS NOT NULL ORDER BY id LIMIT ?`;
    const rows = this.sql.all<BucketRow>(query, after, limit);
    const page = rows.map(toListed);
    this.lifecyclePages.add(
      name,
      page,
      rows.reduce((sum, { settings }) => sum + BUCKET_BYTES + settings.length, BUCKET_BYTES),
    );
    return page;
  }

  settingsText(bucket: Bucket): string {
    return findBucketRow(this.sql, Number(bucket.id)).settings;
  }

  usage(bucket: Bucket): Usage {
    const id = Number(bucket.id);
    return this.sql.snapshot(() => {
      const kept = this.sql.get<Usage>("SELECT objects, bytes FROM buckets WHERE id = ?", id);
      if (!kept) throw new StoreError("NoSuchBucket");
      return this.withoutExpired(kept, "id = ?", id);
    });
  }

  accountUsage(account: string): Promise<AccountUsage> {
    return this.withTotals({ account }, (totals) => ({
      buckets: totals.buckets,
      ...this.withoutExpired(totals, "account = ?", account),
    }));
  }

  /** What a quota counts: the current objects, and the bytes of all versions and uploaded parts. */
  storedUsage(scope: QuotaScope): Promise<Usage> {
    return this.withTotals(scope, ({ objects, stored }) => ({ objects, bytes: stored }));
  }

  private async withTotals<Result>({ account, bucket }: QuotaScope, use: (totals: Totals) => Result): Promise<Result> {
    const asks = bucket === undefined && hasManyBuckets(this.sql, account);
    // Reads go on while nothing can be committed.
    const running = asks ? await this.askTotals(account).catch(() => undefined) : undefined;
    return this.sql.snapshot(() => use(running ?? sumBuckets(this.sql, account, bucket)));
  }

  /** Takes off the objects that have expired and wait to be removed. */
  private withoutExpired(kept: Usage, which: "id = ?" | "account = ?", value: string | number): Usage {
    const query = `SELECT count(*) AS objects, total(size) AS bytes FROM objects INDEXED BY objects_by_expiry
      CROSS JOIN buckets ON id = bucket WHERE expires <= ? AND ${which}`;
    const due = this.sql.get<Usage>(query, Date.now(), value) as Usage;
    return { objects: kept.objects - due.objects, bytes: kept.bytes - due.bytes };
  }
}
