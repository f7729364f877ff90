/** Walks a SQLite b-tree past its damage, which SQLite itself does not do. */
import type { SqlValue } from "../../../../workers/sqlite/connection.js";
import { PAGE_BYTES, type Pages } from "./pages.js";
import { readRecord } from "./record.js";
import { type Cell, readPayload, readTreePage, unlessGarbled } from "./tree-page.js";

const MAX_DEPTH = 20;
const MAX_RECORD_BYTES = 512 * 1024 * 1024;
const MAP_ENTRY_BYTES = 5;
const PAGES_A_MAP = Math.floor(PAGE_BYTES / MAP_ENTRY_BYTES) + 1;
/** SQLite leaves out the page at 1 GiB, which it uses for locks. */
const LOCK_PAGE = 2 ** 30 / PAGE_BYTES + 1;
const FREE_PAGE = 2;

/** Stands where rows may have been. */
export const GAP = "gap";

export type Entry = { rowid?: number; values: SqlValue[] } | typeof GAP;

export class TreeWalker {
  private readonly visited: Uint8Array;

  constructor(
    private readonly pages: Pages,
    private readonly roots: Set<number>,
  ) {
    this.visited = new Uint8Array((pages.count >>> 3) + 1);
  }

  /** In the order of the tree. */
  *entries(number: number, hasRowids: boolean, depth = 0): Generator<Entry> {
    const page = depth < MAX_DEPTH && this.visit(number) ? readTreePage(this.pages, number) : undefined;
    if (page?.hasRowids !== hasRowids) return yield GAP;
    const below = (child: number | undefined): Iterable<Entry> => {
      if (child === undefined) return [];
      return this.belongsElsewhere(child, number) ? [GAP] : this.entries(child, hasRowids, depth + 1);
    };
    for (const cell of page.cells) {
      if (!cell || !page.isComplete) yield GAP;
      yield* below(cell?.child);
      if (cell?.payload) yield this.entryOf(cell.rowid, cell.payload);
    }
    if (!page.isComplete) yield GAP;
    yield* below(page.lastChild);
  }

  private entryOf(rowid: number | undefined, payload: NonNullable<Cell["payload"]>): Entry {
    if (payload.length > MAX_RECORD_BYTES) return GAP;
    return unlessGarbled(() => ({ rowid, values: readRecord(readPayload(this.pages, payload)) })) ?? GAP;
  }

  private visit(number: number): boolean {
    const [at, bit] = [number >>> 3, 1 << (number & 7)];
    const seen = this.visited[at];
    if (seen === undefined || seen & bit) return false;
    this.visited[at] = seen | bit;
    return true;
  }

  /** The file maps each page to its parent. Either may be the damaged one, so the other parent has to agree. */
  private belongsElsewhere(child: number, parent: number): boolean {
    if (child < 3 || this.roots.has(child)) return true;
    const first = child - ((child - 2) % PAGES_A_MAP);
    const mapPage = first === LOCK_PAGE ? first + 1 : first;
    if (child <= mapPage) return true;
    const entry = this.pages.read(mapPage)?.subarray((child - mapPage - 1) * MAP_ENTRY_BYTES);
    if (!entry || entry.readUInt32BE(1) === parent) return false;
    if (entry[0] === FREE_PAGE) return true;
    const other = readTreePage(this.pages, entry.readUInt32BE(1));
    return other !== undefined && (other.lastChild === child || other.cells.some((cell) => cell?.child === child));
  }
}
