/** One page of a SQLite b-tree. Bytes that make no sense throw a `RangeError`. */
import { PAGE_BYTES, type Pages } from "./pages.js";
import { readVarint } from "./record.js";

const FILE_HEADER_BYTES = 100;
const KINDS = new Map([
  [2, { hasRowids: false, isLeaf: false }],
  [5, { hasRowids: true, isLeaf: false }],
  [10, { hasRowids: false, isLeaf: true }],
  [13, { hasRowids: true, isLeaf: true }],
]);
const LEAST_LOCAL_BYTES = Math.floor(((PAGE_BYTES - 12) * 32) / 255) - 23;
const OVERFLOW_BYTES = PAGE_BYTES - 4;

export interface Cell {
  /** The page with the rows before this one. */
  child?: number;
  rowid?: number;
  /** A record's start in this page, its whole length, and the page where it goes on. */
  payload?: { local: Buffer; length: number; next: number };
  bytes: number;
}

export interface TreePage {
  hasRowids: boolean;
  /** Undefined for each that cannot be read. */
  cells: (Cell | undefined)[];
  lastChild: number | undefined;
  /** Cells and free space add up to the page, so no cell has dropped out. */
  isComplete: boolean;
}

export function unlessGarbled<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function localBytes(length: number, hasRowids: boolean): number {
  const most = hasRowids ? PAGE_BYTES - 35 : Math.floor(((PAGE_BYTES - 12) * 64) / 255) - 23;
  if (length <= most) return length;
  const fitted = LEAST_LOCAL_BYTES + ((length - LEAST_LOCAL_BYTES) % OVERFLOW_BYTES);
  return fitted <= most ? fitted : LEAST_LOCAL_BYTES;
}

function readCell(page: Buffer, start: number, { hasRowids, isLeaf }: { hasRowids: boolean; isLeaf: boolean }): Cell {
  const child = isLeaf ? undefined : page.readUInt32BE(start);
  const [length, afterLength] = readVarint(page, isLeaf ? start : start + 4);
  if (hasRowids && !isLeaf) return { child, bytes: afterLength - start };
  const [rowid, from] = hasRowids ? readVarint(page, afterLength) : [undefined, afterLength];
  const end = from + localBytes(length, hasRowids);
  const overflows = end - from < length;
  const payload = { local: page.subarray(from, end), length, next: overflows ? page.readUInt32BE(end) : 0 };
  return { child, rowid, payload, bytes: Math.max(4, end - start + (overflows ? 4 : 0)) };
}

function freeBytes(page: Buffer, header: number): number {
  let free = page.readUInt8(header + 7);
  for (let at = page.readUInt16BE(header + 1), last = 0; at > last; [last, at] = [at, page.readUInt16BE(at)]) {
    free += page.readUInt16BE(at + 2);
  }
  return free;
}

/** Undefined if it is no page of a tree. */
export function readTreePage(pages: Pages, number: number): TreePage | undefined {
  const page = pages.read(number);
  const header = number === 1 ? FILE_HEADER_BYTES : 0;
  const kind = page && KINDS.get(page.readUInt8(header));
  if (!page || !kind) return undefined;
  const pointers = header + (kind.isLeaf ? 8 : 12);
  const count = Math.min(page.readUInt16BE(header + 3), (PAGE_BYTES - pointers) >> 1);
  const contentBytes = PAGE_BYTES - page.readUInt16BE(header + 5);
  let unexplained = contentBytes - (unlessGarbled(() => freeBytes(page, header)) ?? Number.NaN);
  const cells: TreePage["cells"] = [];
  const starts = new Set<number>();
  // Past the real count lie the pointers of deleted cells, so the page's being full ends the list as well.
  for (let index = 0; index < count && unexplained !== 0; index++) {
    const start = page.readUInt16BE(pointers + 2 * index);
    const cell = starts.has(start) ? undefined : unlessGarbled(() => readCell(page, start, kind));
    starts.add(start);
    cells.push(cell);
    unexplained -= cell?.bytes ?? 0;
  }
  const lastChild = kind.isLeaf ? undefined : page.readUInt32BE(header + 8);
  return { hasRowids: kind.hasRowids, cells, lastChild, isComplete: unexplained === 0 && cells.length === count };
}

export function readPayload(pages: Pages, { local, length, next }: NonNullable<Cell["payload"]>): Buffer {
  const chunks = [local];
  for (let left = length - local.length, number = next; left > 0; left -= OVERFLOW_BYTES) {
    const page = pages.read(number);
    if (!page) throw new RangeError("The rest of the record is lost.");
    chunks.push(page.subarray(4, 4 + left));
    number = page.readUInt32BE(0);
  }
  return chunks.length === 1 ? local : Buffer.concat(chunks);
}
