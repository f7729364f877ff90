import type { MessagePort } from "node:worker_threads";
import type { BackendOptions } from "./options.js";

export interface S3Link {
  type: "s3";
  options: BackendOptions;
  control: MessagePort;
  /** Counts this process's changes to buckets and to records, so that its threads see each other's at once. */
  changes: Int32Array;
}
