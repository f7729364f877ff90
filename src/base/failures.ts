import { type StoreError, toStoreError } from "./errors.js";
import type { Log } from "./log.js";

/** Gives a thrown value its code. The server's own faults are logged, since a client never sees their cause. */
export function reportFailure(thrown: unknown, log: Log, message: string, fields?: object): StoreError {
  const error = toStoreError(thrown);
  if (error.code === "InternalError") log.error({ err: error.cause ?? error, ...fields }, message);
  return error;
}
