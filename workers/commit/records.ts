import { REGISTRY_RECORD } from "../../src/base/quotas.js";
import { findRecord } from "../catalog/rows.js";
import type { Ledger } from "./ledger.js";
import { forgetQuotas } from "./quotas.js";

/** Returns false if the record is no longer what was `seen`. */
export function swapRecord(
  ledger: Ledger,
  { name, seen, value }: { name: string; seen?: string; value?: string },
): boolean {
  const { sql } = ledger;
  if (findRecord(sql, name) !== seen) return false;
  if (value === undefined) sql.run("DELETE FROM records WHERE name = ?", name);
  else sql.run("INSERT OR REPLACE INTO records VALUES (?, ?)", name, value);
  if (name === REGISTRY_RECORD) forgetQuotas(ledger);
  return true;
}
