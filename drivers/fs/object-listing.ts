import type { ObjectSummary } from "../../src/base/model.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { ListQuery, Page } from "../driver.js";
import { listable, listPage } from "./listing.js";

type Row = [key: string, size: number, etag: string, modified: number, owner: string | null, detail: string | null];

// A static large object is listed with the size that its manifest gives, so its detail always comes along.
const SELECT = `
  SELECT key, size, etag, modified, owner, iif(? OR instr(detail, '"kind":"static"'), detail, NULL) FROM objects
  WHERE bucket = ? AND NOT ifnull(expires <= ?, 0) AND key >= ? AND key < ? ORDER BY key LIMIT ?`;

function toSummary([key, size, etag, modified, owner, detail]: Row): ObjectSummary {
  return listable({ key, size, etag, modified, owner: owner ?? undefined }, detail);
}

export function listObjects(sql: Database, bucket: number, query: ListQuery): Page<ObjectSummary> {
  const fixed = [query.detailed ? 1 : 0, bucket, Date.now()];
  return sql.snapshot(() =>
    listPage(query, { from: (...bounds) => sql.tuples<Row>(SELECT, ...fixed, ...bounds).map(toSummary) }),
  );
}
