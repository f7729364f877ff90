import type { CallbackDriver, Logger, ReadyCallback } from "../callback/api.js";
import { createCallbackDriver } from "../callback/create.js";

export type * from "../callback/api.js";

export interface Options {
  key: string;
  secret: string;
  endpoint?: string;
  region?: string;
  pathStyle?: boolean;
  systemBucket?: string;
  timeoutSeconds?: number;
  logger?: Logger;
}

export function createDriver(options: Options, callback?: ReadyCallback): CallbackDriver {
  return createCallbackDriver({ type: "s3", option: options }, ["key", "secret"], callback);
}
