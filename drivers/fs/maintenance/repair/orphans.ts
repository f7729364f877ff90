/** What a draft holds whose surroundings neither the old catalog nor a backup could supply. */
import { ROOT_ACCOUNT } from "../../../../src/base/model.js";
import type { VersionRow } from "../../../../workers/catalog/rows.js";
import { intactRows } from "../../../../workers/catalog/scan.js";
import { findCurrent } from "../../../../workers/catalog/versions.js";
import type { Draft } from "./draft.js";
import type { Report } from "./report.js";
import { nameOfRow } from "./rows.js";

const LOST_BUCKETS = `
  SELECT bucket, max(versioned) FROM (SELECT bucket, versioned FROM objects UNION ALL SELECT bucket, 1 FROM history
    UNION ALL SELECT bucket, 0 FROM uploads)
  WHERE bucket NOT IN (SELECT id FROM buckets) GROUP BY bucket`;

export function houseOrphans(draft: Draft, report: Report): void {
  for (const [id, hasVersions] of draft.sql.tuples<[number, number]>(LOST_BUCKETS)) {
    const settings = JSON.stringify(hasVersions ? { versioning: "Enabled" } : {});
    const bucket = { id, account: ROOT_ACCOUNT, name: `recovered-${id}`, created: Date.now(), settings };
    draft.add("buckets", { ...bucket, seal: undefined });
    const name = nameOfRow(draft.sql, "buckets", bucket);
    report.onOutcome("lost", `the name and settings of a bucket, whose objects are now in ${name}`);
  }
  const parts = draft.sql.run("DELETE FROM parts WHERE upload NOT IN (SELECT id FROM uploads)");
  if (parts > 0) report.onOutcome("lost", `the uploads of ${parts} parts`);
}

/** Gives each key whose newest version is gone the next one as its current. */
export function promoteOrphans(draft: Draft, onPromoted: (row: VersionRow) => void): void {
  for (const row of intactRows<VersionRow>(draft.sql, "history")) {
    if (row.blob === null || findCurrent(draft.sql, row.bucket, row.key)) continue;
    draft.restack(row);
    if (findCurrent(draft.sql, row.bucket, row.key)) onPromoted(row);
  }
}
