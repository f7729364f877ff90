import { expect, vi } from "vitest";
import { WRONG_OVERHEADS } from "../../../dist/drivers/fs/maintenance/catalog-faults.js";
import { catalogPath } from "../../../dist/workers/catalog/format.js";
import { Database } from "../../../dist/workers/sqlite/database.js";
import { blobFiles } from "../../support/raw.js";

const COLLECTION = { timeout: 30_000, interval: 10 };

const WRONGLY_COUNTED_BLOBS = `
  SELECT id FROM (
    SELECT id, refs AS balance FROM blobs
    UNION ALL SELECT blob, -1 FROM objects
    UNION ALL SELECT blob, -1 FROM history WHERE blob IS NOT NULL
    UNION ALL SELECT blob, -1 FROM parts
    UNION ALL SELECT piece, -1 FROM extents
  ) GROUP BY id HAVING sum(balance) != 0
  UNION ALL SELECT id FROM blobs WHERE refs < 1`;

/** Every file and row in an idle server's data folder must belong to one of the `stored` versions, or to a part. */
export async function checkNoLeaks(data: string, stored: { versions: number; bytes: number }) {
  const catalog = new Database(catalogPath(data), { readOnly: true });
  const column = (sql: string) => catalog.tuples(sql).map(([value]) => value);
  try {
    await vi.waitFor(
      () => expect(column("SELECT file FROM garbage UNION SELECT file FROM reserved")).toEqual([]),
      COLLECTION,
    );
    expect(await blobFiles(data)).toEqual(column("SELECT file FROM blobs WHERE file IS NOT NULL ORDER BY file"));
    expect(column(WRONGLY_COUNTED_BLOBS)).toEqual([]);
    expect(column("SELECT blob FROM extents WHERE blob NOT IN (SELECT id FROM blobs)")).toEqual([]);
    expect(column("SELECT upload FROM parts WHERE upload NOT IN (SELECT id FROM uploads)")).toEqual([]);
    expect(column("SELECT key FROM objects UNION ALL SELECT key FROM history")).toHaveLength(stored.versions);
    expect(column("SELECT sum(stored) FROM buckets")).toEqual([stored.bytes]);
    expect(column(WRONG_OVERHEADS)).toEqual([]);
    expect(column("PRAGMA integrity_check")).toEqual(["ok"]);
  } finally {
    catalog.close();
  }
}
