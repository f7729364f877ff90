import type { BigIntStats } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { openForReading } from "../../../../workers/catalog/format.js";
import { findBlob, type Piece } from "../../../../workers/catalog/pieces.js";
import { type Database, isCorruption } from "../../../../workers/sqlite/database.js";
import type { FilePiece } from "./body-files.js";
import { type BackupRecord, readRecord } from "./record.js";

const factsOf = ({ file, size, md5, sums }: Piece): unknown[] => [file, size, md5, sums ?? null];

/** The backup that a new one links to, and what it can say of a file that is not read. */
export class Previous {
  readonly record: BackupRecord | undefined;
  private readonly damagedFiles: Set<string>;
  private sql: Database | undefined;

  constructor(readonly root: string) {
    this.record = readRecord(root);
    this.damagedFiles = new Set(this.record?.damagedFiles);
  }

  /** Whether its file was verified against the same checksums, and shows no sign of a change since. */
  vouchesFor(piece: FilePiece, stats: BigIntStats): boolean {
    if (!this.record || this.isSuspect(piece)) return false;
    if (Number(stats.size) !== piece.size || stats.mtimeMs > this.record.ended) return false;
    try {
      this.sql ??= openForReading(this.root);
      const row = findBlob(this.sql, piece.id);
      return row !== undefined && isDeepStrictEqual(factsOf(row), factsOf(piece));
    } catch (error) {
      if (isCorruption(error)) return false;
      throw error;
    }
  }

  /** Whether the store's own file seems to be as it was when this backup began. */
  isUnchanged(piece: FilePiece, stats: BigIntStats | undefined): boolean {
    if (!this.record || this.isSuspect(piece)) return false;
    return Number(stats?.size) === piece.size && Number(stats?.mtimeMs) <= this.record.began;
  }

  close(): void {
    this.sql?.close();
  }

  private isSuspect({ file }: FilePiece): boolean {
    return this.record?.damagedFiles === null || this.damagedFiles.has(file);
  }
}
