import { MessageChannel, type MessagePort } from "node:worker_threads";

export interface TaskRequest {
  pool: "ingest" | "commit" | "care" | "prefetch";
  port: MessagePort;
  job?: unknown;
}

/** Asks the host for a task and returns the port to it. The port closes if the task cannot start or its worker dies. */
export function startTask(control: MessagePort, pool: TaskRequest["pool"], job?: unknown): MessagePort {
  const { port1, port2 } = new MessageChannel();
  control.postMessage({ pool, port: port2, job } satisfies TaskRequest, [port2]);
  return port1;
}
