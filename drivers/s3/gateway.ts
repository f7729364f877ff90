import type { MessagePort } from "node:worker_threads";
import type { Capabilities } from "./capabilities.js";
import type { Inspector } from "./objects/inspector.js";
import type { SystemBucket } from "./records/system-bucket.js";
import type { Backend } from "./wire/backend.js";

/** What the operations of the S3 driver work with. */
export interface Gateway {
  backend: Backend;
  system: SystemBucket;
  capabilities: Capabilities;
  inspector: Inspector;
  /** Reaches the hashing workers. */
  control: MessagePort;
}
