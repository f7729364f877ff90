/** The pages of a SQLite file that SQLite itself may refuse to open, as its log leaves them. */
import { closeSync, openSync, readSync } from "node:fs";
import { hasCode } from "../../../../src/base/errors.js";
import { fileSize } from "../../../../workers/catalog/format.js";

/** SQLite's default, which every catalog has. The header that says so may be what is damaged. */
export const PAGE_BYTES = 4096;
const LOG_HEADER_BYTES = 32;
const FRAME_HEADER_BYTES = 24;

type LogSum = [number, number];

function extendSum([first, second]: LogSum, bytes: Buffer, isBigEndian: boolean): LogSum {
  const word = (at: number): number => (isBigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
  for (let at = 0; at < bytes.length; at += 8) {
    first = (first + word(at) + second) >>> 0;
    second = (second + word(at + 4) + first) >>> 0;
  }
  return [first, second];
}

const endsWithSum = (header: Buffer, [first, second]: LogSum): boolean =>
  header.readUInt32BE(header.length - 8) === first && header.readUInt32BE(header.length - 4) === second;

function readAt(descriptor: number | undefined, position: number, length: number): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(length);
  try {
    return descriptor !== undefined && readSync(descriptor, bytes, 0, length, position) === length ? bytes : undefined;
  } catch (error) {
    if (hasCode(error, "EIO", "EBADMSG")) return undefined;
    throw error;
  }
}

/** Where the last committed copy of each page lies. As for SQLite, the log ends at its first bad frame. */
function indexLog(log: number | undefined): Map<number, number> {
  const committed = new Map<number, number>();
  const header = readAt(log, 0, LOG_HEADER_BYTES);
  if (!header) return committed;
  const isBigEndian = (header.readUInt32BE(0) & 1) === 1;
  let sum = extendSum([0, 0], header.subarray(0, 24), isBigEndian);
  if (!endsWithSum(header, sum)) return committed;
  const pending = new Map<number, number>();
  for (let at = LOG_HEADER_BYTES; ; at += FRAME_HEADER_BYTES + PAGE_BYTES) {
    const frame = readAt(log, at, FRAME_HEADER_BYTES + PAGE_BYTES);
    const hasSalt = frame?.subarray(8, 16).equals(header.subarray(16, 24));
    if (!frame || !hasSalt || frame.readUInt32BE(0) === 0) return committed;
    sum = extendSum(extendSum(sum, frame.subarray(0, 8), isBigEndian), frame.subarray(FRAME_HEADER_BYTES), isBigEndian);
    if (!endsWithSum(frame.subarray(0, FRAME_HEADER_BYTES), sum)) return committed;
    pending.set(frame.readUInt32BE(0), at + FRAME_HEADER_BYTES);
    if (frame.readUInt32BE(4) === 0) continue;
    for (const [page, position] of pending) committed.set(page, position);
    pending.clear();
  }
}

const openUnlessEmpty = (path: string): number | undefined => (fileSize(path) > 0 ? openSync(path, "r") : undefined);

/** Only while this process has no connection to the file: closing it drops SQLite's locks. */
export class Pages {
  readonly count: number;
  private readonly file: number | undefined;
  private readonly log: number | undefined;
  private readonly logged: Map<number, number>;

  constructor(path: string) {
    this.file = openUnlessEmpty(path);
    this.log = openUnlessEmpty(`${path}-wal`);
    this.logged = indexLog(this.log);
    this.count = Math.floor(fileSize(path) / PAGE_BYTES);
    for (const page of this.logged.keys()) this.count = Math.max(this.count, page);
  }

  /** Pages count from 1. Undefined for one that is cut off or unreadable. */
  read(page: number): Buffer | undefined {
    const position = this.logged.get(page);
    if (position !== undefined) return readAt(this.log, position, PAGE_BYTES);
    return page >= 1 ? readAt(this.file, (page - 1) * PAGE_BYTES, PAGE_BYTES) : undefined;
  }

  close(): void {
    for (const descriptor of [this.file, this.log]) if (descriptor !== undefined) closeSync(descriptor);
  }
}
