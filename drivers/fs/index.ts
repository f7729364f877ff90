import type { CallbackDriver, Logger, ReadyCallback } from "../callback/api.js";
import { createCallbackDriver } from "../callback/create.js";

export type * from "../callback/api.js";

export interface Options {
  root: string;
  reserveBytes?: number;
  /** A backup, or a folder of them, from which damage is mended. */
  backups?: string;
  logger?: Logger;
}

export function createDriver(options: Options, callback?: ReadyCallback): CallbackDriver {
  return createCallbackDriver({ type: "fs", option: options }, ["root"], callback);
}
