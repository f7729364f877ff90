import { MessageChannel, type MessagePort } from "node:worker_threads";
import type { Log } from "../../src/base/log.js";
import type { DriverHost } from "../host.js";
import { createIngestPool, endPool, serveTasks } from "../tasks/pools.js";
import { type S3Options, withDefaults } from "./options.js";

/** Starts whether or not the backend is up. */
export function startS3Host(options: S3Options, log: Log): DriverHost {
  const ingest = createIngestPool(log);
  const changes = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  const controls: MessagePort[] = [];
  return {
    link() {
      const { port1, port2 } = new MessageChannel();
      controls.push(port1);
      serveTasks(port1, { ingest }, (error) => log.warn({ err: error }, "A hashing task failed"));
      return { link: { type: "s3", options: withDefaults(options), control: port2, changes }, transfer: [port2] };
    },
    async close() {
      for (const control of controls) control.close();
      await endPool(ingest);
    },
  };
}
