import { createRequire } from "node:module";
import type Database from "better-sqlite3";
import type { Connection, OpenOptions, SqlValue } from "./connection.js";

export function openBetterSqlite(path: string, { readOnly, busyTimeoutMs }: OpenOptions): Connection {
  const Binding: typeof Database = createRequire(import.meta.url)("better-sqlite3");
  const database = new Binding(path, { readonly: readOnly, fileMustExist: readOnly, timeout: busyTimeoutMs });
  return {
    get inTransaction() {
      return database.inTransaction;
    },
    prepare(sql, shape) {
      const statement = database.prepare<SqlValue[]>(sql);
      const { reader } = statement;
      if (reader && shape === "arrays") statement.raw();
      const none = (values: SqlValue[]): undefined => void statement.run(...values);
      return {
        get: reader ? (values) => statement.get(...values) : none,
        all: reader ? (values) => statement.all(...values) : (values) => none(values) ?? [],
        iterate: (values) => statement.iterate(...values),
        run: (values) => statement.run(...values).changes,
      };
    },
    exec: (sql) => void database.exec(sql),
    async copyTo(target, pagesPerStep, onProgress) {
      await database.backup(target, {
        progress(progress) {
          onProgress(progress);
          return pagesPerStep;
        },
      });
    },
    allowSchemaEdits: (allowed) => void database.unsafeMode(allowed),
    close: () => void database.close(),
  };
}
