import type { PartRow, VersionRow } from "../../../workers/catalog/rows.js";
import { versionIdOf } from "../../../workers/catalog/version-ids.js";
import type { Database } from "../../../workers/sqlite/database.js";

export interface BlobRow {
  id: number;
  refs: number;
  size: number;
  md5: string | null;
  file: string | null;
  data: Buffer | null;
}

export type Piece = BlobRow & { checksum: string | null };

/** The bytes of a version or an uploaded part, and what its row says of them. */
export interface Content {
  name: string;
  size: number;
  etag: string;
  /** JSON, with the member `checksum` if there is one. */
  detail: string;
  blob: BlobRow | undefined;
  /** Empty unless a multipart upload made the blob. */
  extents: Piece[];
}

type Owned = Pick<VersionRow, "bucket" | "key" | "size" | "etag" | "blob" | "detail">;
/** The key's own bytes lead on to the next row even if they are no longer UTF-8. */
type Version = VersionRow & { rawKey: Buffer };
type Part = PartRow & Owned & { upload: number; upload_id: string };

interface Table<Row> {
  next(last: Row | undefined): Row | undefined;
  label(row: Row): string | undefined;
}

function contentOf(sql: Database, { bucket, key, size, etag, detail, blob }: Owned, label: string): Content {
  const home = sql.get<{ account: string; name: string }>("SELECT account, name FROM buckets WHERE id = ?", bucket);
  const [account, name, quotedKey] = [home?.account ?? "", home?.name ?? "", key].map((text) => JSON.stringify(text));
  return {
    name: `account ${account}, bucket ${name}, key ${quotedKey}, ${label}`,
    size,
    etag,
    detail,
    blob: sql.get("SELECT * FROM blobs WHERE id = ?", blob),
    extents: sql.all(
      "SELECT blobs.*, checksum FROM extents JOIN blobs ON id = piece WHERE blob = ? ORDER BY position",
      blob,
    ),
  };
}

/** A transaction for each row: none is open while files are read. Rows without a label are passed over. */
function* walk<Row extends Owned>(sql: Database, table: Table<Row>): Generator<Content> {
  let row: Row | undefined;
  do {
    const content = sql.snapshot(() => {
      row = table.next(row);
      const label = row && table.label(row);
      return row && label ? contentOf(sql, row, label) : undefined;
    });
    if (content) yield content;
  } while (row);
}

function versions(sql: Database, table: "objects" | "history", newestId: number): Table<Version> {
  const first = (where: string, ...values: (number | Buffer)[]): Version | undefined =>
    sql.get(
      `SELECT *, CAST(key AS BLOB) AS rawKey FROM ${table} WHERE ${where} ORDER BY bucket, key, seq DESC LIMIT 1`,
      ...values,
    );
  return {
    next: (last) =>
      last
        ? (first("bucket = ? AND key = CAST(? AS TEXT) AND seq < ?", last.bucket, last.rawKey, last.seq) ??
          first("bucket = ? AND key > CAST(? AS TEXT)", last.bucket, last.rawKey) ??
          first("bucket > ?", last.bucket))
        : first("true"),
    label(row) {
      const isMarker = table === "history" && row.blob === null;
      return isMarker || row.seq > newestId ? undefined : `version ${versionIdOf(row)}`;
    },
  };
}

function parts(sql: Database, newestId: number): Table<Part> {
  const select = `
    SELECT parts.*, bucket, key, upload_id, '{"checksum":' || ifnull(checksum, 'null') || '}' AS detail
    FROM parts JOIN uploads ON id = upload WHERE (upload, number) > (?, ?) ORDER BY upload, number LIMIT 1`;
  return {
    next: (last) => sql.get(select, last?.upload ?? 0, last?.number ?? 0),
    label: (row) => (row.blob > newestId ? undefined : `part ${row.number} of upload ${row.upload_id}`),
  };
}

/** All that is stored now. What is written later is left out, so that the walk ends under any load. */
export function* storedContents(sql: Database): Generator<Content> {
  const newestId = sql.get<{ last: number }>("SELECT last FROM counter")?.last ?? Number.POSITIVE_INFINITY;
  yield* walk(sql, parts(sql, newestId));
  yield* walk(sql, versions(sql, "objects", newestId));
  yield* walk(sql, versions(sql, "history", newestId));
}
