import type Database from "better-sqlite3";
import type { Catalog } from "./format.js";

export type SqlValue = string | number | Uint8Array | null;

/** Runs SQL, preparing each text once. Values are always bound, never spliced in. */
export class Statements {
  private readonly prepared = new Map<string, Database.Statement<SqlValue[]>>();

  constructor(readonly catalog: Catalog) {}

  private prepare(sql: string): Database.Statement<SqlValue[]> {
    let statement = this.prepared.get(sql);
    if (!statement) {
      // SQLite plans a statement anew whenever a bare LIMIT is bound, which costs more than a seek.
      statement = this.catalog.prepare<SqlValue[]>(sql.replaceAll("LIMIT ?", "LIMIT ? + 0"));
      this.prepared.set(sql, statement);
    }
    return statement;
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.prepare(sql).get(...values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.prepare(sql).all(...values) as Row[];
  }

  /** Rows as arrays, which cost much less to build. The text must not also be used with `get` or `all`. */
  tuples<Row extends unknown[]>(sql: string, ...values: SqlValue[]): Row[] {
    return this.prepare(sql)
      .raw()
      .all(...values) as Row[];
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...values: SqlValue[]): number {
    return this.prepare(sql).run(...values).changes;
  }

  /** Lets several reads see one state. */
  snapshot<Result>(read: () => Result): Result {
    this.run("BEGIN");
    try {
      return read();
    } finally {
      if (this.catalog.inTransaction) this.run("COMMIT");
    }
  }
}
