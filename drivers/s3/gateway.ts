import type { MessagePort } from "node:worker_threads";
import type { Inspector } from "./objects/inspector.js";
import type { RemovalNotices } from "./objects/removal-notices.js";
import type { Capabilities } from "./probes/capabilities.js";
import type { DigestChecks } from "./probes/digest-checks.js";
import type { SystemBucket } from "./records/system-bucket.js";
import type { Backend } from "./wire/backend.js";

/** What the operations of the S3 driver work with. */
export interface Gateway {
  backend: Backend;
  system: SystemBucket;
  capabilities: Capabilities;
  digests: DigestChecks;
  inspector: Inspector;
  notices: RemovalNotices;
  /** Reaches the hashing workers. */
  control: MessagePort;
}
