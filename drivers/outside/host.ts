import { MessageChannel, Worker } from "node:worker_threads";
import type { Log } from "../../src/base/log.js";
import { CODE_RANGE_MB } from "../../src/base/sizing.js";
import type { DriverHost } from "../host.js";
import type { HostMessage, OutsideSpec } from "./protocol.js";

/** The module runs once, in a thread of its own, so that all front threads see one state. */
export async function startOutsideHost(spec: OutsideSpec, log: Log): Promise<DriverHost> {
  const worker = new Worker(new URL("./thread.js", import.meta.url), {
    workerData: spec,
    execArgv: [],
    resourceLimits: { codeRangeSizeMb: CODE_RANGE_MB },
  });
  const onExit = (code: number): void => log.error({ code }, "The driver module ended its thread");
  let timer: NodeJS.Timeout | undefined;
  const failure = await new Promise<string | undefined>((settle) => {
    timer = setTimeout(
      settle,
      spec.timeoutSeconds * 1000,
      `createDriver did not call back in ${spec.timeoutSeconds} s`,
    );
    worker.on("error", (err) => log.error({ err }, "The driver module's thread failed"));
    worker.once("exit", () => settle("it ended its thread"));
    worker.on("message", (message: HostMessage) => {
      if (message.kind === "log") log[message.level]({ module: spec.module }, message.message);
      else settle(message.kind === "failed" ? message.reason : undefined);
    });
  });
  clearTimeout(timer);
  if (failure !== undefined) {
    await worker.terminate();
    throw new Error(`The driver module ${spec.module} did not start: ${failure}`);
  }
  worker.on("exit", onExit);
  return {
    link() {
      const { port1, port2 } = new MessageChannel();
      worker.postMessage(port1, [port1]);
      return { link: { type: "module", control: port2, timeoutSeconds: spec.timeoutSeconds }, transfer: [port2] };
    },
    async close() {
      await worker.off("exit", onExit).terminate();
    },
  };
}
