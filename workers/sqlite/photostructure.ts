/** The binding for Node 20. Its package is pinned, since its authors no longer test there and our suites do. */
import { createRequire } from "node:module";
import type { Connection, OpenOptions, RowShape, SqlValue, Statement } from "./connection.js";

// The part of the package that is used. It has the API of node:sqlite.
interface NativeStatement {
  get(...values: SqlValue[]): Row | undefined;
  all(...values: SqlValue[]): Row[];
  iterate(...values: SqlValue[]): Iterable<Row>;
  run(...values: SqlValue[]): { changes: number };
  setReturnArrays(enabled: boolean): void;
}

interface NativeDatabase {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  prepare(sql: string): NativeStatement;
  exec(sql: string): void;
  enableDefensive(active: boolean): void;
  close(): void;
}

interface Binding {
  DatabaseSync: new (path: string, options: { readOnly: boolean; timeout: number }) => NativeDatabase;
  backup(source: NativeDatabase, path: string, options: object): Promise<number>;
}

type Row = Record<string, unknown> | unknown[];

/** The one extended code that callers tell from its kind. */
const SQLITE_IOERR_SHMSIZE = 4874;

function named(error: unknown): unknown {
  const { sqliteCodeName, errcode } = error as { sqliteCodeName?: string; errcode?: number };
  if (sqliteCodeName === undefined) return error;
  return Object.assign(error as Error, {
    code: errcode === SQLITE_IOERR_SHMSIZE ? "SQLITE_IOERR_SHMSIZE" : sqliteCodeName,
  });
}

function naming<Result>(call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw named(error);
  }
}

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function withBuffers(row: Row): Row {
  if (Array.isArray(row)) {
    for (let at = 0; at < row.length; at++)
      if (row[at] instanceof Uint8Array) row[at] = asBuffer(row[at] as Uint8Array);
  } else {
    for (const name in row) if (row[name] instanceof Uint8Array) row[name] = asBuffer(row[name]);
  }
  return row;
}

const hasNul = (value: SqlValue | undefined): value is string => typeof value === "string" && value.includes("\0");

/** The binding cuts bound text at a NUL, which a key may hold. Such text goes as bytes, to a statement that casts it. */
class NulSafeStatement implements Statement {
  private readonly plain: NativeStatement;
  private readonly casting = new Map<string, NativeStatement>();

  constructor(
    private readonly database: NativeDatabase,
    private readonly sql: string,
    private readonly shape: RowShape,
  ) {
    this.plain = this.compile(sql);
  }

  get(values: SqlValue[]): unknown {
    const row = this.call("get", values);
    return row && withBuffers(row);
  }

  all(values: SqlValue[]): unknown[] {
    return this.call("all", values).map(withBuffers);
  }

  *iterate(values: SqlValue[]): IterableIterator<unknown> {
    try {
      for (const row of this.call("iterate", values)) yield withBuffers(row);
    } catch (error) {
      throw named(error);
    }
  }

  run(values: SqlValue[]): number {
    return this.call("run", values).changes;
  }

  private call<Method extends keyof Statement>(
    method: Method,
    values: SqlValue[],
  ): ReturnType<NativeStatement[Method]> {
    const isPlain = !values.some(hasNul);
    const statement = isPlain ? this.plain : this.castingFor(values);
    const bound = isPlain ? values : values.map((value) => (hasNul(value) ? Buffer.from(value) : value));
    try {
      return statement[method](...bound) as ReturnType<NativeStatement[Method]>;
    } catch (error) {
      throw named(error);
    }
  }

  private castingFor(values: SqlValue[]): NativeStatement {
    const places = values.map((value) => Number(hasNul(value))).join("");
    let statement = this.casting.get(places);
    if (!statement) {
      let at = 0;
      statement = this.compile(this.sql.replaceAll("?", () => (hasNul(values[at++]) ? "CAST(? AS TEXT)" : "?")));
      this.casting.set(places, statement);
    }
    return statement;
  }

  private compile(sql: string): NativeStatement {
    const statement = naming(() => this.database.prepare(sql));
    statement.setReturnArrays(this.shape === "arrays");
    return statement;
  }
}

export function openPhotostructure(path: string, { readOnly, busyTimeoutMs }: OpenOptions): Connection {
  const { DatabaseSync, backup }: Binding = createRequire(import.meta.url)("@photostructure/sqlite");
  const database = naming(() => new DatabaseSync(path, { readOnly, timeout: busyTimeoutMs }));
  return {
    get inTransaction() {
      return database.isOpen && database.isTransaction;
    },
    prepare: (sql, shape) => new NulSafeStatement(database, sql, shape),
    exec: (sql) => naming(() => database.exec(sql)),
    async copyTo(target, pagesPerStep, onProgress) {
      await backup(database, target, { rate: pagesPerStep, progress: onProgress }).catch((error: unknown) => {
        throw named(error);
      });
    },
    allowSchemaEdits: (allowed) => database.enableDefensive(!allowed),
    close() {
      if (database.isOpen) database.close();
    },
  };
}
