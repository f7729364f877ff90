/** What a bucket's versions, uploads and parts take beside their bodies: in code for one row, and in SQL for all. */
import { ENTRY_BYTES } from "../../src/base/quotas.js";

/** A damaged row may hold values of any type. */
export const overheadOf = ({ key, detail }: { key: string; detail: string }): number =>
  ENTRY_BYTES + Buffer.byteLength(String(key)) + Buffer.byteLength(String(detail));

const sumOver = (table: string): string =>
  `(SELECT ifnull(sum(${ENTRY_BYTES} + octet_length(key) + octet_length(detail)), 0) FROM ${table} WHERE bucket = buckets.id)`;

/** An expression, for a row of `buckets`. */
export const COUNTED_OVERHEAD = `(${["objects", "history", "uploads"].map(sumOver).join(" + ")}
  + (SELECT count(*) * ${ENTRY_BYTES} FROM uploads JOIN parts ON upload = uploads.id WHERE bucket = buckets.id))`;
