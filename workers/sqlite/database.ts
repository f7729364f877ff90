import { openBetterSqlite } from "./better-sqlite3.js";
import type { Connection, CopyProgress, OpenOptions, RowShape, SqlValue, Statement } from "./connection.js";
import { openPhotostructure } from "./photostructure.js";

const BUSY_TIMEOUT_MS = 5000;

/**
 * better-sqlite3 needs version 10 of Node-API, which came with Node 22.14, and crashes the process without it.
 * The choice is the same on every thread: two copies of SQLite in one process would drop each other's locks.
 */
const openConnection = Number(process.versions.napi) >= 10 ? openBetterSqlite : openPhotostructure;

/** SQLite has met a page or a header that makes no sense. */
export const isCorruption = (error: unknown): boolean =>
  error instanceof Error && "code" in error && /^SQLITE_(CORRUPT|NOTADB)/.test(String(error.code));

/** A SQLite file. Each text is prepared once. Values are always bound, never spliced in. */
export class Database {
  /** Told before such an error is thrown. */
  onCorruption: ((error: unknown) => void) | undefined;
  private readonly connection: Connection;
  private readonly prepared = { objects: new Map<string, Statement>(), arrays: new Map<string, Statement>() };

  constructor(path: string, { readOnly = false, busyTimeoutMs = BUSY_TIMEOUT_MS }: Partial<OpenOptions> = {}) {
    this.connection = openConnection(path, { readOnly, busyTimeoutMs });
  }

  get inTransaction(): boolean {
    return this.connection.inTransaction;
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.call("get", sql, "objects", values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.call("all", sql, "objects", values) as Row[];
  }

  /** Rows as arrays, which cost much less to build. */
  tuples<Row extends unknown[]>(sql: string, ...values: SqlValue[]): Row[] {
    return this.call("all", sql, "arrays", values) as Row[];
  }

  /** Rows as arrays, one at a time. A read transaction stays open until the loop ends. */
  iterate<Row extends unknown[]>(sql: string, ...values: SqlValue[]): IterableIterator<Row> {
    return this.connection.prepare(sql, "arrays").iterate(values) as IterableIterator<Row>;
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...values: SqlValue[]): number {
    return this.call("run", sql, "objects", values) as number;
  }

  /** Runs any number of statements to their ends. */
  exec(sql: string): void {
    this.connection.exec(sql);
  }

  /** Returns the first value of the answer, if there is one. A pragma may act when it is prepared, so none is kept. */
  pragma(text: string): unknown {
    return (this.connection.prepare(`PRAGMA ${text}`, "arrays").all([]) as unknown[][])[0]?.[0];
  }

  /** Lets several reads see one state. */
  snapshot<Result>(read: () => Result): Result {
    this.run("BEGIN");
    try {
      return read();
    } finally {
      if (this.inTransaction) this.run("COMMIT");
    }
  }

  /** Makes all of the changes or none. */
  transaction<Result>(write: () => Result): Result {
    this.run("BEGIN IMMEDIATE");
    try {
      const result = write();
      this.run("COMMIT");
      return result;
    } finally {
      if (this.inTransaction) this.run("ROLLBACK");
    }
  }

  withWritableSchema(write: () => void): void {
    this.connection.allowSchemaEdits(true);
    this.pragma("writable_schema = ON");
    try {
      write();
    } finally {
      this.pragma("writable_schema = RESET");
      this.connection.allowSchemaEdits(false);
    }
  }

  copyTo(path: string, pagesPerStep: number, onProgress: (progress: CopyProgress) => void): Promise<void> {
    return this.connection.copyTo(path, pagesPerStep, onProgress);
  }

  close(): void {
    this.connection.close();
  }

  private call(method: "get" | "all" | "run", sql: string, shape: RowShape, values: SqlValue[]): unknown {
    try {
      return this.prepare(sql, shape)[method](values);
    } catch (error) {
      if (isCorruption(error)) this.onCorruption?.(error);
      throw error;
    }
  }

  private prepare(sql: string, shape: RowShape): Statement {
    let statement = this.prepared[shape].get(sql);
    if (!statement) {
      // SQLite plans a statement anew whenever a bare LIMIT is bound, which costs more than a seek.
      statement = this.connection.prepare(sql.replaceAll("LIMIT ?", "LIMIT ? + 0"), shape);
      this.prepared[shape].set(sql, statement);
    }
    return statement;
  }
}
