import { findRecord } from "../catalog/rows.js";
import type { Ledger } from "./ledger.js";

/** Returns false if the record is no longer what was `seen`. */
export function swapRecord(
  { sql }: Ledger,
  { name, seen, value }: { name: string; seen?: string; value?: string },
): boolean {
  if (findRecord(sql, name) !== seen) return false;
  if (value === undefined) sql.run("DELETE FROM records WHERE name = ?", name);
  else sql.run("INSERT OR REPLACE INTO records VALUES (?, ?)", name, value);
  return true;
}
