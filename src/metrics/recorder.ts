import type { Meter, Outcome } from "../http/types.js";
import {
  BLOCK,
  blockOf,
  CLIENT_GONE,
  JOB,
  jobCells,
  LATENCY_BOUNDS,
  MAX_OPERATIONS,
  type Operation,
  OTHER,
  STATUSES,
  THREAD,
} from "./layout.js";

const OTHER_STATUS = STATUSES.length - 1;
const STATUS_CELLS = Uint8Array.from({ length: 600 }, (_, status) =>
  STATUSES.includes(status) ? STATUSES.indexOf(status) : OTHER_STATUS,
);

/** Writes one thread's row. */
export class Recorder {
  private requests = 0;
  private uploads = 0;

  constructor(
    private readonly row: Float64Array,
    private readonly operations: readonly Operation[],
  ) {
    if (operations.length > MAX_OPERATIONS) throw new Error(`Metrics have room for ${MAX_OPERATIONS} operations.`);
    this.add(THREAD.starts, 1);
    // What an earlier thread had running ended with it.
    row[THREAD.requests] = row[THREAD.uploads] = row[THREAD.commits] = 0;
  }

  meter(listener: string): Meter {
    const blocks = new Map<string | undefined, number>();
    for (const [index, operation] of this.operations.entries()) {
      if (operation.listener === listener) blocks.set(operation.name, blockOf(index));
    }
    const other = blocks.get(OTHER);
    if (other === undefined) throw new Error(`The listener ${listener} has no operation "${OTHER}".`);
    return {
      begin: (hasBody) => this.countRunning(1, hasBody),
      end: (outcome) => this.record(blocks.get(outcome.operation) ?? other, outcome),
    };
  }

  setWaitingChanges(count: number): void {
    this.row[THREAD.commits] = count;
  }

  countStep(job: number, seconds: number, failed: boolean): void {
    this.add(jobCells(job) + JOB.seconds, seconds);
    this.add(jobCells(job) + JOB.failures, Number(failed));
  }

  private countRunning(step: 1 | -1, hasBody: boolean): void {
    this.requests += step;
    this.row[THREAD.requests] = this.requests;
    if (!hasBody) return;
    this.uploads += step;
    this.row[THREAD.uploads] = this.uploads;
  }

  private record(block: number, { status = CLIENT_GONE, seconds, received, sent }: Outcome): void {
    this.countRunning(-1, received !== undefined);
    let bucket = 0;
    while (bucket < LATENCY_BOUNDS.length && seconds > (LATENCY_BOUNDS[bucket] as number)) bucket++;
    this.add(block + BLOCK.latencies + bucket, 1);
    this.add(block + BLOCK.statuses + (STATUS_CELLS[status] ?? OTHER_STATUS), 1);
    this.add(block + BLOCK.seconds, seconds);
    this.add(block + BLOCK.received, received ?? 0);
    this.add(block + BLOCK.sent, sent);
  }

  private add(cell: number, amount: number): void {
    this.row[cell] = (this.row[cell] as number) + amount;
  }
}
