import { openSync, readSync } from "node:fs";

/** No disk answers sooner, so a faster read is not looked into. */
const FASTEST_DISK_MS = 0.06;
/** Where the system does not count a thread's reads, one that took this long is blamed on the disk. */
const SURELY_DISK_MS = 2;
const COUNTS = "/proc/thread-self/io";

const text = Buffer.alloc(256);
/** Node closes it when the thread ends. */
let descriptor: number | undefined;
let bytesSeen: string | undefined;
let isCounted = process.platform === "linux";

/** Whether this thread has read from a disk since it last asked. */
function hasReadFromDisk(): boolean | undefined {
  if (!isCounted) return undefined;
  try {
    descriptor ??= openSync(COUNTS, "r");
    const length = readSync(descriptor, text, 0, text.length, 0);
    const before = bytesSeen;
    bytesSeen = /^read_bytes: (\d+)/m.exec(text.toString("latin1", 0, length))?.[1];
    return before !== undefined && before !== bytesSeen;
  } catch {
    isCounted = false;
    return undefined;
  }
}

hasReadFromDisk();

/**
 * Whether the reads that this thread began at `started`, by `performance.now`, waited for the disk. Node cannot ask
 * beforehand whether they will. Time alone would mistake a busy processor for a disk.
 */
export function waitedForDisk(started: number): boolean {
  const ms = performance.now() - started;
  return ms > FASTEST_DISK_MS && (hasReadFromDisk() ?? ms > SURELY_DISK_MS);
}
