import { StoreError } from "../../src/base/errors.js";
import type { AccountUsage, Bucket, Usage } from "../../src/base/model.js";
import { intact, requireIdentity } from "../../workers/catalog/damage.js";
import { findBucketRow } from "../../workers/catalog/lookups.js";
import { type BucketRow, toBucket } from "../../workers/catalog/rows.js";
import { isIntact } from "../../workers/catalog/seals.js";
import { readStamp, SETTINGS_SLOT, type SharedMemory } from "../../workers/catalog/shared-state.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { NameQuery } from "../driver.js";
import { justAfter, lowerBound, upperBound } from "./listing.js";

const MAX_CACHED_BUCKETS = 1024;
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

  constructor(
    private readonly sql: Database,
    private readonly shared: SharedMemory,
  ) {}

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

  withLifecycle(after: number, limit: number): Bucket[] {
    const query = `SELECT * FROM buckets WHERE id > ? AND iif(json_valid(settings), settings -> 'lifecycle', NULL) IS NOT NULL ORDER BY id LIMIT ?`;
    return this.sql.all<BucketRow>(query, after, limit).map(toListed);
  }

  settingsText(bucket: Bucket): string {
    return findBucketRow(this.sql, Number(bucket.id)).settings;
  }

  usage(bucket: Bucket): Usage {
    const { buckets, ...usage } = this.sum("id = ?", Number(bucket.id));
    if (buckets === 0) throw new StoreError("NoSuchBucket");
    return usage;
  }

  accountUsage(account: string): AccountUsage {
    return this.sum("account = ?", account);
  }

  /** Objects that have expired and wait to be removed are taken off. */
  private sum(which: "id = ?" | "account = ?", value: string | number): AccountUsage {
    const query = `
      SELECT kept.buckets, kept.objects - due.objects AS objects, kept.bytes - due.bytes AS bytes
      FROM (SELECT count(*) AS buckets, total(objects) AS objects, total(bytes) AS bytes FROM buckets WHERE ${which}) kept,
        (SELECT count(*) AS objects, total(size) AS bytes FROM objects INDEXED BY objects_by_expiry
          CROSS JOIN buckets ON id = bucket WHERE expires <= ? AND ${which}) due`;
    return this.sql.get<AccountUsage>(query, value, Date.now(), value) as AccountUsage;
  }
}
