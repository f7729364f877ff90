/** The linked files that one run reads again: a span of their random names, which the next run goes on from. */

/** Every file has its turn within this many runs. */
const RUNS_PER_ROUND = 30;
/** So little costs no time, and gets a small store round sooner. */
const LEAST_BYTES = 32 * 1024 * 1024;

export class Share {
  private readonly width: number;

  constructor(
    private readonly start: number,
    totalBytes: number,
  ) {
    this.width = Math.min(1, Math.max(1 / RUNS_PER_ROUND, LEAST_BYTES / Math.max(1, totalBytes)));
  }

  get next(): number {
    return (this.start + this.width) % 1;
  }

  has(file: string): boolean {
    // Not its start, which files that were written together have in common.
    const place = Number.parseInt(file.slice(-8), 16) / 2 ** 32;
    return (place - this.start + 1) % 1 < this.width;
  }
}
