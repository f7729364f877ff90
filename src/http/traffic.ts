import { Batch } from "./batch.js";
import { MAX_SWEEP_INTERVAL_MS, PROGRESS_CHECKS } from "./limits.js";
import type { ListenOptions } from "./types.js";

export interface Running {
  /** Its place in the list, which belongs to `Traffic`. */
  slot: number;
  sweep(now: number): void;
  checkProgress(now: number): void;
}

/** The running requests of one listener. One timer watches them all. */
export class Traffic {
  draining = false;
  readonly batch = new Batch();
  private readonly running: Running[] = [];
  private readonly sweeper: NodeJS.Timeout;
  private nextProgressCheck = 0;
  private onIdle: (() => void) | undefined;

  constructor(readonly options: ListenOptions) {
    const interval = Math.min(MAX_SWEEP_INTERVAL_MS, options.stallTimeoutMs / PROGRESS_CHECKS);
    this.sweeper = setInterval(() => this.sweep(), interval).unref();
  }

  add(entry: Running): void {
    entry.slot = this.running.push(entry) - 1;
  }

  remove(entry: Running): void {
    const last = this.running.pop();
    if (last && last !== entry) {
      last.slot = entry.slot;
      this.running[entry.slot] = last;
    }
    if (this.running.length === 0) this.onIdle?.();
  }

  endKeepAlive(): void {
    this.draining = true;
  }

  /** Resolves when no request runs, at the latest after `graceMs`, and never inside a socket's callback. */
  async drain(graceMs: number): Promise<void> {
    this.endKeepAlive();
    if (this.running.length > 0) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, graceMs);
        this.onIdle = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
    await new Promise(setImmediate);
  }

  /** Call when every connection is closed. */
  stop(): void {
    clearInterval(this.sweeper);
    this.sweep();
  }

  private sweep(): void {
    const now = Date.now();
    for (const entry of this.running.slice()) entry.sweep(now);
    if (now < this.nextProgressCheck) return;
    this.nextProgressCheck = now + this.options.stallTimeoutMs / PROGRESS_CHECKS;
    for (const entry of this.running.slice()) entry.checkProgress(now);
  }
}
