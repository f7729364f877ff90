/** Verifies the rows and small bodies of the copied catalog, and names all that is damaged. */
import { Walk, type WalkEvent } from "../../../../workers/care/walk.js";
import { findCounter } from "../../../../workers/catalog/counter.js";
import { describe, Fault, type Finding, ROW_MISMATCH, type Wound } from "../../../../workers/catalog/damage.js";
import { checkExtent, claimOf, type Piece } from "../../../../workers/catalog/pieces.js";
import { isIntact } from "../../../../workers/catalog/seals.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import type { FilePiece } from "./body-files.js";
import { findIndexFaults } from "./catalog-copy.js";

const MAX_LISTED = 1000;

interface FileNote {
  cause: string;
  lost: number;
}

const noteOf = (sql: Database, blob: number): FileNote | undefined =>
  sql.get<FileNote>("SELECT * FROM temp.damaged_files WHERE blob = ?", blob);

/** Takes the files as they were found when they were brought over, and reads none again. */
class CatalogWalk extends Walk {
  constructor(private readonly sql: Database) {
    super({ root: "", sql }, { table: 0 });
  }

  protected override async *checkPiece(piece: Piece): AsyncGenerator<WalkEvent> {
    if (piece.file === null) return yield* super.checkPiece(piece);
    checkExtent(piece);
    const note = noteOf(this.sql, piece.id);
    if (note) throw new Fault(note.cause, claimOf(piece));
  }
}

export class Losses {
  /** The number of findings in the store. */
  damaged = 0;
  /** How many of them are damaged in the backup too. */
  lost = 0;
  private readonly listed = new Map<unknown, Wound>();
  private isListWhole = true;

  constructor(
    private readonly sql: Database,
    private readonly onDamage: (description: string) => void,
  ) {
    sql.exec("CREATE TEMP TABLE damaged_files (blob INTEGER PRIMARY KEY, file TEXT, cause TEXT, lost INTEGER)");
  }

  /** What the backup lacks intact. Undefined if that is too much, or not known. */
  get wounds(): Wound[] | undefined {
    return this.isListWhole ? [...this.listed.values()] : undefined;
  }

  /** Null if they are too many. */
  get damagedFiles(): string[] | null {
    const files = this.sql.tuples<[string]>("SELECT file FROM temp.damaged_files LIMIT ?", MAX_LISTED + 1);
    return files.length > MAX_LISTED ? null : files.map(([file]) => file);
  }

  /** It is told when the walk has found out whose file it is. */
  noteFile({ id, file }: FilePiece, { message, wound }: Fault, isLost: boolean): void {
    this.sql.run("INSERT INTO temp.damaged_files VALUES (?, ?, ?, ?)", id, String(file), message, Number(isLost));
    if (isLost) this.list(wound);
  }

  /** For damage that cannot be pinned to a row or a body. */
  tellUnknown(description: string): void {
    this.isListWhole = false;
    this.tellLost(description);
  }

  async verifyCatalog(): Promise<void> {
    for (const fault of findIndexFaults(this.sql)) this.tellUnknown(`catalog: ${fault}`);
    const counter = findCounter(this.sql);
    if (!counter || !isIntact("counter", counter)) this.tellLost(`record "counter": ${ROW_MISMATCH}`);
    for await (const event of new CatalogWalk(this.sql).events()) if ("finding" in event) this.tell(event.finding);
  }

  private tell(finding: Finding): void {
    const { wound, cause } = finding;
    const note = wound && "blob" in wound ? noteOf(this.sql, wound.blob) : undefined;
    if (note?.cause === cause && !note.lost) {
      this.damaged++;
      this.onDamage(`${describe(finding)}; the backup has an intact copy from an earlier run`);
      return;
    }
    if (wound) this.list(wound);
    this.tellLost(describe(finding));
  }

  private tellLost(description: string): void {
    this.damaged++;
    this.lost++;
    this.onDamage(description);
  }

  private list(wound: Wound): void {
    if (this.listed.size < MAX_LISTED) this.listed.set("blob" in wound ? JSON.stringify(wound) : wound, wound);
    else this.isListWhole = false;
  }
}
