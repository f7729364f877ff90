/** Reads everything that a store holds, and checks it as a read would. */
import { type Claim, Fault, type Finding, rowDamage, subjectOf } from "../catalog/damage.js";
import { READ_BUFFER_BYTES, readPiece } from "../catalog/file-reader.js";
import { checkExtent, findBlob, type Piece, piecesOf, sumsOf } from "../catalog/pieces.js";
import { isAfter, type Place, rowsAfter } from "../catalog/scan.js";
import { findRow, isIntact, keepsIdentity, type Sealed, type SealedTable } from "../catalog/seals.js";
import { packSums, Summer } from "../catalog/sums.js";
import type { NewSums } from "../commit/care.js";
import type { Copy } from "./cures.js";

const TABLES: SealedTable[] = ["records", "buckets", "uploads", "parts", "objects", "history"];
const ROWS_AT_ONCE = 128;
/** What a row weighs against the rate, beside its body. */
const ROW_BYTES = 4096;
const MAX_REMEMBERED_BLOBS = 50_000;

/** Where a walk goes on: in the row after `after`, at this piece of its body. */
export interface Cursor {
  table: number;
  after?: Place;
  piece?: number;
}

/** Each comes before the cursor has passed what it is about. */
export type WalkEvent = { bytes: number } | { finding: Finding } | { sums: NewSums };

type Owner = Sealed & Partial<Omit<Claim, "blob">> & { blob?: number | null };

export class Walk {
  private readonly buffer = Buffer.allocUnsafe(READ_BUFFER_BYTES);
  /** Copies share a blob, which then need not be read again. */
  private readonly sound = new Set<number>();

  constructor(
    private readonly store: Copy,
    public cursor: Cursor,
  ) {}

  async *events(): AsyncGenerator<WalkEvent> {
    for (let table = TABLES[this.cursor.table]; table; table = TABLES[this.cursor.table]) {
      const start = this.cursor.after;
      for (const { row, place } of rowsAfter<Owner>(this.store.sql, table, start, ROWS_AT_ONCE)) {
        const isWhole = isIntact(table, row);
        if (isWhole) yield* this.checkBody(table, row);
        else yield { finding: rowDamage(this.store.sql, table, row).finding };
        // A damaged key could lead past other rows, or back.
        const leadsOn = isAfter(table, place, this.cursor.after) && (isWhole || keepsIdentity(table, row));
        this.cursor = { table: this.cursor.table, after: leadsOn ? place : this.cursor.after };
        yield { bytes: ROW_BYTES };
      }
      if (this.cursor.after === start) this.cursor = { table: this.cursor.table + 1 };
    }
  }

  private async *checkBody(table: SealedTable, row: Owner): AsyncGenerator<WalkEvent> {
    const { sql } = this.store;
    const { blob, size = 0, etag = "" } = row;
    if (!blob || this.sound.has(blob)) return;
    const claim = { blob, size, etag };
    const faults: Fault[] = [];
    const note = (error: unknown): void => {
      if (!(error instanceof Fault)) throw error;
      faults.push(error);
    };
    const report = function* (): Generator<WalkEvent> {
      for (const { message, wound } of faults.splice(0)) {
        // What was deleted meanwhile is no loss.
        if (findRow<Owner>(sql, table, row)?.blob !== blob) continue;
        yield { finding: { subject: subjectOf(sql, table, row), cause: message, wound } };
      }
    };
    let pieces: Piece[] = [];
    try {
      pieces = piecesOf(sql, claim) ?? [];
      if (pieces.length === 0) throw new Fault("its blob does not exist", claim);
    } catch (error) {
      note(error);
    }
    let isSound = !this.cursor.piece && faults.length === 0;
    yield* report();
    for (let at = this.cursor.piece ?? 0; at < pieces.length; at++) {
      try {
        yield* this.checkPiece(pieces[at] as Piece);
      } catch (error) {
        note(error);
        isSound = false;
      }
      yield* report();
      this.cursor = { ...this.cursor, piece: at + 1 };
    }
    if (isSound && size > READ_BUFFER_BYTES && (findBlob(sql, blob)?.refs ?? 0) > 1) this.remember(blob);
  }

  protected async *checkPiece(piece: Piece): AsyncGenerator<WalkEvent> {
    const { root, sql } = this.store;
    checkExtent(piece);
    const sums = piece.extent ? sumsOf(sql, piece) : piece.sums;
    const summer = sums ? undefined : new Summer();
    for await (const chunk of readPiece(root, { ...piece, sums }, this.buffer)) {
      summer?.update(chunk);
      yield { bytes: chunk.length };
    }
    if (summer) yield { sums: { id: piece.id, sums: packSums(summer.finish(), piece.id) } };
  }

  private remember(blob: number): void {
    if (this.sound.size >= MAX_REMEMBERED_BLOBS) this.sound.clear();
    this.sound.add(blob);
  }
}
