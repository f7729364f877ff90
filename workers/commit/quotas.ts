import type { Usage } from "../../src/base/model.js";
import {
  exceededUnit,
  indexQuotas,
  type QuotaIndex,
  quotaExceeded,
  quotasOn,
  REGISTRY_RECORD,
} from "../../src/base/quotas.js";
import { findRecord, storedUsage } from "../catalog/lookups.js";
import type { Database } from "../sqlite/database.js";
import type { Ledger } from "./ledger.js";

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

/** `growth` is asked only where a quota applies. */
export function requireQuota(ledger: Ledger, bucketId: number, growth: () => Usage): void {
  const bucket = ledger.bucket(bucketId);
  for (const quota of quotasOn(allQuotas(ledger), bucket)) {
    ledger.flush();
    const unit = exceededUnit(quota, storedUsage(ledger.sql, quota), growth());
    if (unit) throw quotaExceeded(quota, unit);
  }
}
