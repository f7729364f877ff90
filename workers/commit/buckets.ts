import { StoreError } from "../../src/base/errors.js";
import type { Bucket, BucketSettings } from "../../src/base/model.js";
import { type BucketRow, toBucket } from "../catalog/rows.js";
import { SETTINGS_SLOT } from "../catalog/shared-state.js";
import type { Ledger } from "./ledger.js";
import { removeUpload } from "./uploads.js";

interface NewBucket {
  account: string;
  name: string;
  settings: BucketSettings;
  exclusive: boolean;
  limit: number;
}

export function createBucket(
  ledger: Ledger,
  { account, name, settings, exclusive, limit }: NewBucket,
): { bucket: Bucket; created: boolean } {
  const { sql, now } = ledger;
  const own = sql.get<BucketRow>("SELECT * FROM buckets WHERE account = ? AND name = ?", account, name);
  if (own) return { bucket: toBucket(own), created: false };
  if (exclusive && sql.get("SELECT 1 FROM buckets WHERE name = ?", name)) throw new StoreError("BucketAlreadyExists");
  if (limit < 1 || sql.get("SELECT 1 FROM buckets WHERE account = ? LIMIT 1 OFFSET ?", account, limit - 1)) {
    throw new StoreError("TooManyBuckets");
  }
  ledger.requireSpace();
  const id = ledger.nextId();
  sql.run(
    "INSERT INTO buckets (id, account, name, created, settings) VALUES (?, ?, ?, ?, ?)",
    id,
    account,
    name,
    now,
    JSON.stringify(settings),
  );
  ledger.changedSlots.add(SETTINGS_SLOT);
  return { bucket: { id: String(id), account, name, created: now, settings }, created: true };
}

export function deleteBucket(ledger: Ledger, { bucket: id }: { bucket: number }): void {
  const { sql } = ledger;
  const bucket = ledger.bucket(id);
  if (bucket.objects > 0 || sql.get("SELECT 1 FROM history WHERE bucket = ?", id))
    throw new StoreError("BucketNotEmpty");
  for (const upload of sql.all<{ id: number }>("SELECT id FROM uploads WHERE bucket = ?", id))
    removeUpload(ledger, bucket, upload.id);
  sql.run("DELETE FROM buckets WHERE id = ?", id);
  ledger.forgetBucket(id);
  ledger.changedSlots.add(SETTINGS_SLOT);
}
