import type { MessagePort } from "node:worker_threads";
import { StoreError } from "../../src/base/errors.js";
import { unpackError } from "../../src/base/packed-errors.js";
import type { CareReply } from "../../workers/care/task.js";

/** The next answer of a task of the care worker. */
export function nextReply<Result>(port: MessagePort): Promise<Result> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => reject(new StoreError("InternalError", "The worker that scrubs and mends ended."));
    port.once("close", onClose).once("message", (reply: CareReply<Result>) => {
      port.off("close", onClose);
      if ("error" in reply) reject(unpackError(reply.error));
      else resolve(reply.result);
    });
  });
}
