import type { HeaderMap } from "../base/model.js";
import { MAX_BATCH_REQUESTS, MAX_BATCHED_BODY_BYTES } from "./limits.js";

/**
 * Lets the requests that arrive in one turn of the event loop start together. They then pass each step of the
 * pipeline one after another, while its code is in the processor's cache, which a system call in between would clear.
 */
export class Batch {
  private size = 0;
  private started = Promise.resolve();

  /**
   * Resolves when the turn ends, so a lone request waits for nothing. Never sooner: inside one socket's callback,
   * uWebSockets.js sends the replies of all others in many small packets.
   */
  join(): Promise<void> {
    if (this.size++ % MAX_BATCH_REQUESTS === 0) {
      this.started = new Promise((resolve) => {
        setImmediate(() => {
          this.size = 0;
          resolve();
        });
      });
    }
    return this.started;
  }
}

/** A larger body would pile up before its handler could refuse it. */
export function mayWait({ "content-length": length = "0", "transfer-encoding": coding }: HeaderMap): boolean {
  return coding === undefined && Number(length) <= MAX_BATCHED_BODY_BYTES;
}
