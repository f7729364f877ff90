import type { CallbackDriver, Logger, ReadyCallback } from "../callback/api.js";
import { createCallbackDriver } from "../callback/create.js";
import type { S3Options } from "./options.js";

export type * from "../callback/api.js";

export interface Options extends S3Options {
  logger?: Logger;
}

export function createDriver(options: Options, callback?: ReadyCallback): CallbackDriver {
  return createCallbackDriver(
    { type: "s3", option: options },
    options?.credentials === "chain" ? [] : ["key", "secret"],
    callback,
  );
}
