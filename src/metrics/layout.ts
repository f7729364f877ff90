// Where each figure lives in the memory that the front threads share. A row has one writer, so it needs no atomics.

/** As in nginx: the client went away before a reply began. */
export const CLIENT_GONE = 499;

/** Any other status counts under the last entry, which stands for "other". */
// biome-ignore format: one class a line
export const STATUSES = [
  200, 201, 202, 204, 206,
  301, 302, 303, 304, 307, 308,
  400, 401, 403, 404, 405, 406, 408, 409, 411, 412, 413, 414, 416, 417, 422, 429, 431, CLIENT_GONE,
  500, 501, 502, 503, 504, 507,
  0,
];

export const LATENCY_BOUNDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300];

/** A row begins with these cells. */
export const THREAD = { starts: 0, requests: 1, uploads: 2, commits: 3 } as const;

/** Then these, for each background job. */
export const JOB = { seconds: 0, failures: 1 } as const;
const MAX_JOBS = 8;
export const jobCells = (job: number): number => 4 + job * 2;
const THREAD_CELLS = jobCells(MAX_JOBS);

/** One block of these cells follows for each operation. */
export const BLOCK = { seconds: 0, received: 1, sent: 2, statuses: 3, latencies: 3 + STATUSES.length } as const;
const BLOCK_CELLS = BLOCK.latencies + LATENCY_BOUNDS.length + 1;

export const MAX_OPERATIONS = 256;
const ROW_CELLS = THREAD_CELLS + MAX_OPERATIONS * BLOCK_CELLS;

export const blockOf = (operation: number): number => THREAD_CELLS + operation * BLOCK_CELLS;

/** One row for each front thread. The main thread keeps them, so a replacement goes on where its thread ended. */
export function createRows(threads: number): Float64Array[] {
  const bytes = ROW_CELLS * Float64Array.BYTES_PER_ELEMENT;
  return Array.from({ length: threads }, () => new Float64Array(new SharedArrayBuffer(bytes)));
}

/** The only source of label values. Every thread lists the same ones in the same order. */
export interface Operation {
  listener: string;
  api: string;
  name: string;
}

/** A listener's operation for the replies that name none of its others. */
export const OTHER = "Other";
