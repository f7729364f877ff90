import type { MessagePort } from "node:worker_threads";
import type { Backend } from "./backend.js";
import type { Capabilities } from "./capabilities.js";
import type { Inspector } from "./inspector.js";
import type { SystemBucket } from "./system-bucket.js";

/** What the operations of the S3 driver work with. */
export interface Gateway {
  backend: Backend;
  system: SystemBucket;
  capabilities: Capabilities;
  inspector: Inspector;
  /** Reaches the hashing workers. */
  control: MessagePort;
}
