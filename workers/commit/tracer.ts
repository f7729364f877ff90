import type { Counter } from "../catalog/counter.js";
import { writeMark, writeWitness } from "../catalog/marks.js";
import type { Journal } from "./journal.js";

const MARK_EVERY_MS = 60_000;

/** Keeps the folder's witness and mark abreast of the catalog. Either may lag, and neither may lead. */
export class Tracer {
  private latest: Counter | undefined;
  private nextMark = performance.now() + MARK_EVERY_MS;

  constructor(
    private readonly root: string,
    private readonly lock: string,
    private readonly journal: Journal,
  ) {}

  /** After a commit. */
  witness(counter: Counter): void {
    this.latest = counter;
    try {
      writeWitness(this.root, { ...counter, lock: this.lock });
    } catch {
      // The commit stands, and must be acknowledged.
    }
  }

  markIfDue(): void {
    if (!this.latest || performance.now() < this.nextMark) return;
    this.nextMark = performance.now() + MARK_EVERY_MS;
    if (!this.journal.checkpoint("RESTART")) return;
    this.journal.commit(() => this.journal.beginNewLog());
    this.mark();
  }

  markAtClose(): void {
    if (this.latest && this.journal.checkpoint("TRUNCATE")) this.mark();
  }

  private mark(): void {
    if (this.latest) writeMark(this.root, this.latest);
    this.latest = undefined;
  }
}
