import type { Upload } from "../../src/base/model.js";
import { toUpload, type UploadRow } from "../../workers/catalog/rows.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { Page, UploadQuery } from "../driver.js";
import { listPage } from "./listing.js";

export function listUploads(sql: Database, bucket: number, query: UploadQuery): Page<Upload> {
  const select = (where: string, ...values: (string | number | Buffer)[]): Upload[] =>
    sql
      .all<UploadRow>(
        `SELECT * FROM uploads WHERE bucket = ? AND ${where} ORDER BY key, upload_id LIMIT ?`,
        bucket,
        ...values,
      )
      .map(toUpload);
  const restOfKey = ({ key, uploadId }: Pick<Upload, "key" | "uploadId">, limit: number): Upload[] =>
    select("key = ? AND upload_id > ?", key, uploadId, limit);
  const { after: key, afterUploadId: uploadId, limit } = query;
  return sql.snapshot(() =>
    listPage<Upload>(query, {
      from: (...bounds) => select("key >= ? AND key < ?", ...bounds),
      restOfKey,
      leftOver: uploadId ? restOfKey({ key, uploadId }, limit + 1) : [],
    }),
  );
}
