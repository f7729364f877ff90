import { MAX_BATCH_REQUESTS } from "./limits.js";

/**
 * Lets the requests that arrive in one turn of the event loop start together. They then pass each step of the
 * pipeline one after another, while its code is in the processor's cache, which a system call in between would clear.
 */
export class Batch {
  private size = 0;
  private started = Promise.resolve();
  private start = (): void => {};

  /** Resolves when the batch is full or the turn ends, so a lone request waits for nothing. */
  join(): Promise<void> {
    if (this.size === 0) {
      this.started = new Promise((resolve) => {
        this.start = resolve;
      });
      setImmediate(() => this.release());
    }
    if (++this.size === MAX_BATCH_REQUESTS) this.release();
    return this.started;
  }

  private release(): void {
    this.size = 0;
    this.start();
  }
}
