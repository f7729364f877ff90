import {
  exceededUnit,
  type Growth,
  indexQuotas,
  type Load,
  type Quota,
  type QuotaIndex,
  quotaExceeded,
  quotasOn,
  REGISTRY_RECORD,
} from "../../src/base/quotas.js";
import { Damage } from "../catalog/damage.js";
import { findRecord } from "../catalog/lookups.js";
import type { Database } from "../sqlite/database.js";
import type { Ledger, OpenBucket } from "./ledger.js";

const committed = new WeakMap<Database, QuotaIndex>();
/** Transactions that changed the quotas. They may yet be rolled back, so what they read is not kept. */
const changing = new WeakSet<Ledger>();

export function forgetQuotas(ledger: Ledger): void {
  committed.delete(ledger.sql);
  changing.add(ledger);
}

function allQuotas(ledger: Ledger): QuotaIndex {
  const index =
    committed.get(ledger.sql) ?? indexQuotas(JSON.parse(findRecord(ledger.sql, REGISTRY_RECORD) ?? "{}").quotas ?? []);
  if (!changing.has(ledger)) committed.set(ledger.sql, index);
  return index;
}

function loadOn(ledger: Ledger, quota: Quota, bucket: OpenBucket): Load {
  const { objects, stored, overhead } = quota.bucket === undefined ? ledger.totals(quota.account) : bucket;
  return { objects, bytes: stored, overhead };
}

function refusal(ledger: Ledger, bucketId: number, growth: () => Growth): Error | undefined {
  const bucket = ledger.bucket(bucketId);
  for (const quota of quotasOn(allQuotas(ledger), bucket)) {
    const unit = exceededUnit(quota, loadOn(ledger, quota, bucket), growth());
    if (unit) return quotaExceeded(quota, unit);
  }
  return undefined;
}

/** `growth` is asked only where a quota applies. */
export function requireQuota(ledger: Ledger, bucketId: number, growth: () => Growth): void {
  const error = refusal(ledger, bucketId, growth);
  if (error) throw error;
}

export const overheadAlone = (overhead: number): Growth => ({ bytes: 0, objects: 0, overhead, addsEntry: false });

/** For a delete, which must work even when the record of the quotas is damaged. */
export function hasRoomFor(ledger: Ledger, bucketId: number, overhead: number): boolean {
  try {
    return refusal(ledger, bucketId, () => overheadAlone(overhead)) === undefined;
  } catch (error) {
    if (error instanceof Damage) return true;
    throw error;
  }
}
