/** The counts of buckets, added up. */
import type { Database } from "../sqlite/database.js";
import type { BucketRow } from "./rows.js";

export type Counts = Pick<BucketRow, "objects" | "bytes" | "stored" | "overhead">;

export interface Totals extends Counts {
  buckets: number;
}

/** Up to so many are added up on the spot. For more, the committing worker keeps running totals. */
const FEW_BUCKETS = 100;

const SUMS = `SELECT count(*) AS buckets, total(objects) AS objects, total(bytes) AS bytes, total(stored) AS stored,
  total(overhead) AS overhead FROM buckets WHERE account = ?`;

export function sumBuckets(sql: Database, account: string, name?: string): Totals {
  return (name === undefined ? sql.get(SUMS, account) : sql.get(`${SUMS} AND name = ?`, account, name)) as Totals;
}

export const hasManyBuckets = (sql: Database, account: string): boolean =>
  sql.get(`SELECT 1 FROM buckets WHERE account = ? LIMIT 1 OFFSET ${FEW_BUCKETS}`, account) !== undefined;
