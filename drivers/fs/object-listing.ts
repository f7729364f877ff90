import { CHECKSUM_BYTES, type ChecksumAlgorithm, type ObjectSummary } from "../../src/base/model.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { ListQuery, Page } from "../driver.js";
import { listable, listPage } from "./listing.js";

type Row = [
  key: string,
  size: number,
  etag: string,
  modified: number,
  owner: string | null,
  detail: string | null,
  checksum: string | null,
];

// Parsing every row's detail would halve a listing's speed. It comes along for a static large object, which is listed
// with the size that its manifest gives, and for a storage class. Of a checksum, the start of its text is enough.
// GLOB skips to a pattern's first character, which makes it several times as fast as instr if that one is rare.
const SELECT = `
  SELECT key, size, etag, modified, owner, iif(? OR detail GLOB '*kind":"static"*' OR detail GLOB '*Class":*', detail, NULL),
    iif(detail GLOB '*ksum":{*', substr(detail, nullif(instr(detail, '"checksum":{"algorithm":"'), 0) + 25, 20), NULL)
  FROM objects
  WHERE bucket = ? AND NOT ifnull(expires <= ?, 0) AND key >= ? AND key < ? ORDER BY key LIMIT ?`;

function checksumKind(text: string | null): ObjectSummary["checksum"] {
  const [, algorithm, initial] = (typeof text === "string" && /^(\w+)","type":"([CF])/.exec(text)) || [];
  return algorithm && Object.hasOwn(CHECKSUM_BYTES, algorithm)
    ? { algorithm: algorithm as ChecksumAlgorithm, type: initial === "C" ? "COMPOSITE" : "FULL_OBJECT" }
    : undefined;
}

function toSummary([key, size, etag, modified, owner, detail, checksum]: Row): ObjectSummary {
  return listable({ key, size, etag, modified, owner: owner ?? undefined, checksum: checksumKind(checksum) }, detail);
}

export function listObjects(sql: Database, bucket: number, query: ListQuery): Page<ObjectSummary> {
  const fixed = [query.detailed ? 1 : 0, bucket, Date.now()];
  return sql.snapshot(() =>
    listPage(query, { from: (...bounds) => sql.tuples<Row>(SELECT, ...fixed, ...bounds).map(toSummary) }),
  );
}
