/** The totals of the accounts that were asked about, kept in step with each change that a ledger writes. */
import { type Counts, sumBuckets, type Totals } from "../catalog/totals.js";
import type { Database } from "../sqlite/database.js";

const MAX_ACCOUNTS = 16_384;

const kept = new WeakMap<Database, { dataVersion: unknown; accounts: Map<string, Totals> }>();

export function runningTotals(sql: Database, account: string): Totals {
  // It moves when another connection commits, as a repair beside the server does.
  const dataVersion = sql.tuples<[number]>("PRAGMA data_version")[0]?.[0];
  let known = kept.get(sql);
  if (!known || known.dataVersion !== dataVersion || known.accounts.size > MAX_ACCOUNTS) {
    known = { dataVersion, accounts: new Map() };
    kept.set(sql, known);
  }
  const totals = known.accounts.get(account) ?? sumBuckets(sql, account);
  known.accounts.set(account, totals);
  return totals;
}

/** After a rollback, or a change that went past the ledger. */
export function forgetTotals(sql: Database): void {
  kept.delete(sql);
}

/** Undefined stands for a bucket that does not exist. */
export function moveTotals(sql: Database, account: string, from: Counts | undefined, to: Counts | undefined): void {
  const totals = kept.get(sql)?.accounts.get(account);
  if (!totals) return;
  totals.buckets += Number(to !== undefined) - Number(from !== undefined);
  for (const name of ["objects", "bytes", "stored", "overhead"] as const)
    totals[name] += (to?.[name] ?? 0) - (from?.[name] ?? 0);
}
