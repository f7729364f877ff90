import { statfs } from "node:fs/promises";
import type { Disk } from "../../workers/commit/ledger.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { Space } from "../driver.js";

const TOTALS = `
  SELECT count(*) AS buckets, total(objects) AS objects, total(bytes) AS bytes, total(stored) AS storedBytes,
    (SELECT count(*) FROM garbage) AS garbageFiles
  FROM buckets`;

export async function measureSpace(sql: Database, { root, reserveBytes }: Disk): Promise<Space> {
  const { bsize, blocks, bavail } = await statfs(root);
  const totals = sql.get(TOTALS) as Omit<Space, "diskBytes" | "freeBytes">;
  return { ...totals, diskBytes: blocks * bsize, freeBytes: Math.max(0, bavail * bsize - reserveBytes) };
}
