import type { Log } from "../../../src/base/log.js";
import type { BackendError } from "./errors.js";

const LINES_A_SECOND = 5;

/** One line for each failed request, up to a rate. The next line says how many were left out. */
export class FailureLog {
  private second = 0;
  private written = 0;
  private leftOut = 0;

  constructor(private readonly log: Log) {}

  write({ reason, answer }: BackendError, fields: object): void {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.second) [this.second, this.written] = [second, 0];
    if (this.written++ >= LINES_A_SECOND) {
      this.leftOut++;
      return;
    }
    const line = { cause: reason, backendRequestId: answer?.requestId, ...fields, leftOut: this.leftOut || undefined };
    this.leftOut = 0;
    this.log.warn(line, "The backend failed a request");
  }
}
