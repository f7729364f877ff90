import { StoreError } from "../base/errors.js";
import type { Bucket, ObjectInfo } from "../base/model.js";
import type { AccessKey } from "./accounts.js";
import type { Action } from "./actions.js";

export type { Action };

export interface Caller {
  /** Undefined for an anonymous request. */
  key: AccessKey | undefined;
}

/** With no bucket, the caller's own account. */
export interface Resource {
  bucket?: Bucket;
  key?: string;
  object?: ObjectInfo;
}

/** The one place that decides who may do what. */
export function isAllowed(caller: Caller, _action: Action, { bucket }: Resource): boolean {
  return caller.key !== undefined && (bucket === undefined || bucket.account === caller.key.account.name);
}

export function authorize(caller: Caller, action: Action, resource: Resource): void {
  if (!isAllowed(caller, action, resource)) throw new StoreError("AccessDenied");
}
