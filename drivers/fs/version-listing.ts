import { NULL_VERSION, type VersionSummary } from "../../src/base/model.js";
import { type VersionRow, wholeOr0 } from "../../workers/catalog/rows.js";
import { isIntact } from "../../workers/catalog/seals.js";
import { seqOf, versionIdOf } from "../../workers/catalog/version-ids.js";
import { findVersion } from "../../workers/catalog/versions.js";
import type { SqlValue } from "../../workers/sqlite/connection.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { Page, VersionQuery } from "../driver.js";
import { listable, listPage } from "./listing.js";

type Listed = VersionSummary & { seq: number };

const NEWEST = Number.MAX_SAFE_INTEGER;
const IS_LATEST_MARKER = `blob IS NULL
  AND NOT EXISTS (SELECT 1 FROM objects WHERE bucket = h.bucket AND key = h.key)
  AND NOT EXISTS (SELECT 1 FROM history WHERE bucket = h.bucket AND key = h.key AND seq > h.seq)`;

function toListed(row: VersionRow & { latest: number }): Listed {
  const { key, seq, size, etag, owner } = row;
  // Lifecycle rules go by these times, so a damaged one must make nothing due.
  const modified = isIntact("history", row) ? row.modified : Date.now();
  const versionId = String(versionIdOf({ ...row, seq: wholeOr0(seq) }));
  const standing = { versionId, isLatest: row.latest === 1, deleteMarker: row.blob === null };
  return listable({ key, seq, size, etag, modified, owner: owner ?? undefined, ...standing }, row.detail);
}

export function listVersions(sql: Database, bucket: number, query: VersionQuery): Page<VersionSummary> {
  // Without versioning an expired object has no version that could outlive it.
  const select = (where: string, values: SqlValue[], limit: number): Listed[] =>
    sql
      .all<VersionRow & { latest: number }>(
        `SELECT * FROM (SELECT *, 1 AS latest FROM objects WHERE bucket = ? AND ${where} AND (versioned OR NOT ifnull(expires <= ?, 0)) ORDER BY key LIMIT ?)
         UNION ALL
         SELECT * FROM (SELECT *, ${IS_LATEST_MARKER} FROM history h WHERE bucket = ? AND ${where} ORDER BY key, seq DESC LIMIT ?)
         ORDER BY key, seq DESC LIMIT ?`,
        ...[bucket, ...values, Date.now(), limit, bucket, ...values, limit, limit],
      )
      .map((row) => toListed(row));
  const restOfKey = ({ key, seq }: { key: string; seq: number }, limit: number): Listed[] =>
    select("key = ? AND seq < ?", [key, seq], limit);

  // If the null version has gone its place is unknown, and repeating the key is safer than skipping it.
  const seqAfter = (key: string, versionId: string): number =>
    versionId === NULL_VERSION ? (findVersion(sql, { bucket, key, versionId })?.seq ?? NEWEST) : seqOf(versionId);

  const { after: key, afterVersionId, limit } = query;
  const page = sql.snapshot(() =>
    listPage<Listed>(query, {
      from: (from, until, count) => select("key >= ? AND key < ?", [from, until], count),
      restOfKey,
      leftOver: afterVersionId === undefined ? [] : restOfKey({ key, seq: seqAfter(key, afterVersionId) }, limit + 1),
    }),
  );
  return { ...page, items: page.items.map(({ seq: _, ...version }) => version) };
}
