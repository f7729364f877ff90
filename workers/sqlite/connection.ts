export type SqlValue = string | number | Uint8Array | null;

/** A BLOB comes back as a Buffer. Parameters are written `?`, and the text has no other question mark. */
export interface Statement {
  get(values: SqlValue[]): unknown;
  all(values: SqlValue[]): unknown[];
  iterate(values: SqlValue[]): IterableIterator<unknown>;
  /** Returns the number of rows changed. */
  run(values: SqlValue[]): number;
}

export type RowShape = "objects" | "arrays";

export interface CopyProgress {
  totalPages: number;
  remainingPages: number;
}

/** What Cistern needs of a SQLite binding. An error's `code` is SQLite's name for it, such as `SQLITE_FULL`. */
export interface Connection {
  readonly inTransaction: boolean;
  prepare(sql: string, shape: RowShape): Statement;
  exec(sql: string): void;
  /** Copies the database into the file, and fails if `onProgress` throws. */
  copyTo(path: string, pagesPerStep: number, onProgress: (progress: CopyProgress) => void): Promise<void>;
  /** Lifts the binding's own ban on writing to `sqlite_schema`, or puts it back. */
  allowSchemaEdits(allowed: boolean): void;
  close(): void;
}

export interface OpenOptions {
  /** The file must then exist. */
  readOnly: boolean;
  busyTimeoutMs: number;
}
