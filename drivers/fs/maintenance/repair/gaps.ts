import type { Place } from "../../../../workers/catalog/scan.js";
import type { SealedTable } from "../../../../workers/catalog/seals.js";
import type { Database } from "../../../../workers/sqlite/database.js";

/** Between two rows that were read, where others may have been. With no bound it reaches the table's end. */
export interface Gap {
  after?: Place;
  before?: Place;
}

/** On disk, since a catalog may have lost any number of pages. */
export class Gaps {
  count = 0;

  constructor(private readonly sql: Database) {
    sql.exec("CREATE TEMP TABLE gaps (id INTEGER PRIMARY KEY, home TEXT, bounds TEXT)");
  }

  add(table: SealedTable, gap: Gap): void {
    this.sql.run("INSERT INTO temp.gaps VALUES (?, ?, ?)", ++this.count, table, JSON.stringify(gap));
  }

  *in(table: SealedTable): Generator<Gap> {
    const select = "SELECT id, bounds FROM temp.gaps WHERE id > ? AND home = ? ORDER BY id LIMIT 1";
    const next = (after: number) => this.sql.get<{ id: number; bounds: string }>(select, after, table);
    for (let gap = next(0); gap; gap = next(gap.id)) yield JSON.parse(gap.bounds);
  }
}
