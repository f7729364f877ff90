import type { MessagePort } from "node:worker_threads";
import { StoreError } from "../../src/base/errors.js";
import { unpackError } from "../../src/base/packed-errors.js";
import { Damage } from "../../workers/catalog/damage.js";
import type { Change, Input, OperationName, Outcome, Output } from "../../workers/commit/operations.js";
import { startTask } from "../tasks/channel.js";

const MAX_UNSETTLED_CHANGES = 16_384;

interface Caller {
  resolve(output: never): void;
  reject(error: StoreError): void;
}

/** Sends one thread's changes to the committing worker, a batch for each turn of the event loop. */
export class CommitClient {
  watcher: ((waiting: number) => void) | undefined;
  private port: MessagePort | undefined;
  private unsent: Change[] = [];
  /** In order, for the changes that are sent and then for those that are not. */
  private readonly callers: Caller[] = [];

  constructor(private readonly control: MessagePort) {}

  /** Resolves once the change is synced. */
  commit<Name extends OperationName>(name: Name, input: Input<Name>): Promise<Output<Name>> {
    if (this.callers.length >= MAX_UNSETTLED_CHANGES) return Promise.reject(new StoreError("SlowDown"));
    return new Promise((resolve, reject) => {
      this.callers.push({ resolve, reject });
      this.watcher?.(this.callers.length);
      if (this.unsent.push({ name, input }) === 1) setImmediate(() => this.send());
    });
  }

  close(): void {
    this.port?.close();
  }

  private send(): void {
    this.port ??= this.connect();
    this.port.postMessage(this.unsent);
    this.unsent = [];
  }

  private connect(): MessagePort {
    const port = startTask(this.control, "commit");
    port.on("message", (outcomes: Outcome[]) => {
      const callers = this.callers.splice(0, outcomes.length);
      this.watcher?.(this.callers.length);
      for (const [index, { output, error, finding }] of outcomes.entries()) {
        if (finding) callers[index]?.reject(new Damage(finding));
        else if (error) callers[index]?.reject(unpackError(error));
        else callers[index]?.resolve(output as never);
      }
    });
    port.on("close", () => {
      this.port = undefined;
      const error = new StoreError(
        "InternalError",
        "The committing worker ended. The change may or may not have been made.",
      );
      for (const caller of this.callers.splice(0, this.callers.length - this.unsent.length)) caller.reject(error);
      this.watcher?.(this.callers.length);
    });
    return port;
  }
}
