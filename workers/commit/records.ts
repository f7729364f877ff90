import { REGISTRY_RECORD } from "../../src/base/quotas.js";
import { findRecord } from "../catalog/lookups.js";
import { insertRow, sealed } from "../catalog/seals.js";
import type { Ledger } from "./ledger.js";
import { forgetQuotas } from "./quotas.js";

/** Returns false if the record is no longer what was `seen`. */
export function swapRecord(
  ledger: Ledger,
  { name, seen, value }: { name: string; seen?: string; value?: string },
): boolean {
  const { sql } = ledger;
  if (findRecord(sql, name) !== seen) return false;
  sql.run("DELETE FROM records WHERE name = ?", name);
  if (value !== undefined) insertRow(sql, "records", sealed("records", { name, value }));
  if (name === REGISTRY_RECORD) forgetQuotas(ledger);
  return true;
}
