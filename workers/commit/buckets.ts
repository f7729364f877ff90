import { StoreError } from "../../src/base/errors.js";
import { checkSettingsChange } from "../../src/base/locks.js";
import type { Bucket, BucketSettings, NewBucket } from "../../src/base/model.js";
import { intact } from "../catalog/damage.js";
import { findBucketRow } from "../catalog/lookups.js";
import { type BucketRow, toBucket, type UploadRow } from "../catalog/rows.js";
import { insertRow, rewriteRow, sealed } from "../catalog/seals.js";
import { SETTINGS_SLOT } from "../catalog/shared-state.js";
import { hasManyBuckets, sumBuckets, type Totals } from "../catalog/totals.js";
import { deleteObject } from "./deletes.js";
import type { Ledger } from "./ledger.js";
import type { Target } from "./objects.js";
import { moveTotals } from "./running-totals.js";
import { removeUpload } from "./uploads.js";

export function createBucket(
  ledger: Ledger,
  { account, name, settings, exclusive, limit }: NewBucket,
): { bucket: Bucket; created: boolean } {
  const { sql, now } = ledger;
  const own = sql.get<BucketRow>("SELECT * FROM buckets WHERE account = ? AND name = ?", account, name);
  if (own) return { bucket: toBucket(intact(sql, "buckets", own)), created: false };
  if (exclusive && sql.get("SELECT 1 FROM buckets WHERE name = ?", name)) throw new StoreError("BucketAlreadyExists");
  const { buckets } = hasManyBuckets(sql, account) ? ledger.totals(account) : sumBuckets(sql, account);
  if (buckets >= limit) throw new StoreError("TooManyBuckets");
  ledger.requireSpace();
  const id = ledger.nextId();
  insertRow(sql, "buckets", sealed("buckets", { id, account, name, created: now, settings: JSON.stringify(settings) }));
  moveTotals(sql, account, undefined, { objects: 0, bytes: 0, stored: 0, overhead: 0 });
  ledger.changedSlots.add(SETTINGS_SLOT);
  return { bucket: { id: String(id), account, name, created: now, settings }, created: true };
}

export function deleteBucket(ledger: Ledger, { bucket: id }: { bucket: number }): void {
  const { sql } = ledger;
  const bucket = ledger.bucket(id);
  // An expired object counts as gone, unless versioning keeps it.
  const expiredBy = bucket.settings.versioning ? 0 : ledger.now;
  const hasObjects = sql.get("SELECT 1 FROM objects WHERE bucket = ? AND NOT ifnull(expires <= ?, 0)", id, expiredBy);
  if (hasObjects || sql.get("SELECT 1 FROM history WHERE bucket = ?", id)) throw new StoreError("BucketNotEmpty");
  for (const expired of sql.all<Target>("SELECT bucket, key FROM objects WHERE bucket = ?", id))
    deleteObject(ledger, expired);
  for (const upload of sql.all<UploadRow>("SELECT * FROM uploads WHERE bucket = ?", id))
    removeUpload(ledger, bucket, upload);
  sql.run("DELETE FROM buckets WHERE id = ?", id);
  ledger.forgetBucket(bucket);
  ledger.changedSlots.add(SETTINGS_SLOT);
}

export const readTotals = (ledger: Ledger, { account }: { account: string }): Totals => ({ ...ledger.totals(account) });

/** Returns false if the settings are no longer the ones that were `seen`. */
export function swapSettings(
  ledger: Ledger,
  { bucket: id, seen, settings }: { bucket: number; seen: string; settings: BucketSettings },
): boolean {
  const bucket = ledger.bucket(id);
  checkSettingsChange(JSON.parse(seen), settings);
  const row = findBucketRow(ledger.sql, id);
  if (row.settings !== seen) return false;
  rewriteRow(ledger.sql, "buckets", { ...row, settings: JSON.stringify(settings) });
  bucket.settings = settings;
  ledger.changedSlots.add(SETTINGS_SLOT);
  return true;
}
