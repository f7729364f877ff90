import { FORMAT_VERSION } from "../../../workers/catalog/format.js";
import { COUNTED_OVERHEAD } from "../../../workers/catalog/overhead.js";
import type { Database } from "../../../workers/sqlite/database.js";

const VERSIONS = "(SELECT bucket, seq, size, blob FROM objects UNION ALL SELECT bucket, seq, size, blob FROM history)";

/** Each blob whose count of references is wrong, or that nothing refers to. `refs` is NULL if it does not exist. */
export const WRONG_REFERENCES = `
  SELECT id, sum(found) AS found, sum(refs) AS refs
  FROM (SELECT id, refs, 0 AS found FROM blobs
    UNION ALL SELECT blob, NULL, 1 FROM ${VERSIONS} WHERE blob IS NOT NULL
    UNION ALL SELECT blob, NULL, 1 FROM parts
    UNION ALL SELECT piece, NULL, 1 FROM extents)
  GROUP BY id HAVING sum(refs) IS NOT sum(found) OR sum(found) = 0`;

/** Each bucket whose counts differ from what it holds. */
export const WRONG_COUNTS = `
  SELECT * FROM (SELECT id, name, account, objects, bytes, stored,
    (SELECT count(*) FROM objects WHERE bucket = buckets.id) AS counted,
    (SELECT ifnull(sum(size), 0) FROM objects WHERE bucket = buckets.id) AS live,
    (SELECT ifnull(sum(size), 0) FROM history WHERE bucket = buckets.id) AS old,
    (SELECT ifnull(sum(size), 0) FROM uploads JOIN parts ON upload = uploads.id WHERE bucket = buckets.id) AS uploaded
    FROM buckets)
  WHERE (objects, bytes, stored) != (counted, live, live + old + uploaded)`;

/** The same for the overhead, which format 1 lacks. */
export const WRONG_OVERHEADS = `
  SELECT * FROM (SELECT id, name, account, overhead, ${COUNTED_OVERHEAD} AS counted FROM buckets)
  WHERE overhead != counted`;

/** Deleting a row whose text is damaged leaves the overhead a little off, which harms nothing. */
export const OVERHEAD_TOLERANCE_BYTES = 64 * 1024;

const OVERHEAD_RULE = `
  SELECT format('bucket %s of account %s records an overhead of %d bytes, and has %d',
    json_quote(name), json_quote(account), overhead, counted)
  FROM (${WRONG_OVERHEADS}) WHERE abs(1.0 * overhead - counted) > ${OVERHEAD_TOLERANCE_BYTES}`;

/** Each query describes what breaks one rule. Being one statement, it sees one state of a changing catalog. */
const RULES = [
  `SELECT format('blob %d has %d references, and %s', id, found, ifnull('records ' || refs, 'does not exist'))
   FROM (${WRONG_REFERENCES})`,

  `SELECT format('bucket %s of account %s records %d objects, %d bytes and %d bytes stored, and has %d, %d and %d',
       json_quote(name), json_quote(account), objects, bytes, stored, counted, live, live + old + uploaded)
   FROM (${WRONG_COUNTS})`,

  `SELECT DISTINCT format('bucket %d has versions or uploads, and does not exist', bucket)
   FROM (SELECT bucket FROM ${VERSIONS} UNION ALL SELECT bucket FROM uploads)
   WHERE bucket NOT IN (SELECT id FROM buckets)`,

  `SELECT DISTINCT format('upload %d has parts, and does not exist', upload)
   FROM parts WHERE upload NOT IN (SELECT id FROM uploads)`,

  `SELECT DISTINCT format('blob %d has extents, and does not exist', blob)
   FROM extents WHERE blob NOT IN (SELECT id FROM blobs)`,

  `SELECT format('the file %s is recorded %d times', json_quote(file), count(*))
   FROM (SELECT file FROM blobs WHERE file IS NOT NULL
     UNION ALL SELECT file FROM reserved UNION ALL SELECT file FROM garbage)
   GROUP BY file HAVING count(*) > 1`,

  `SELECT format('the counter is behind the ID %d', highest)
   FROM (SELECT max(id) AS highest FROM (SELECT max(id) AS id FROM blobs UNION ALL SELECT max(id) FROM buckets
     UNION ALL SELECT max(id) FROM uploads UNION ALL SELECT max(seq) FROM ${VERSIONS}))
   WHERE highest > ifnull((SELECT last FROM counter), 0)`,

  `SELECT format('the settings of bucket %s of account %s are not JSON', json_quote(name), json_quote(account))
   FROM buckets WHERE NOT json_valid(settings)`,

  `SELECT format('the details of the upload to %s are not JSON', json_quote(key))
   FROM uploads WHERE NOT json_valid(detail)`,

  "SELECT format('the record %s is not JSON', json_quote(name)) FROM records WHERE NOT json_valid(value)",
];

/** Where the tables disagree with each other. */
export function* catalogFaults(sql: Database): Generator<string> {
  const rules = sql.pragma("user_version") === FORMAT_VERSION ? [...RULES, OVERHEAD_RULE] : RULES;
  for (const query of rules) for (const [fault] of sql.iterate<[string]>(query)) yield fault;
}
