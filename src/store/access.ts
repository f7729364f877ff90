import { StoreError } from "../base/errors.js";
import type { Bucket, ObjectInfo, Tag } from "../base/model.js";
import type { Action } from "./actions.js";

import type { Caller } from "./caller.js";

export { callerOf } from "./caller.js";
export type { Action, Caller };

/** With no bucket, the caller's own account. */
export interface Resource {
  bucket?: Bucket;
  key?: string;
  versionId?: string;
  object?: ObjectInfo;
  /** The action is part of writing a new object, such as giving it an ACL, tags or a lock. */
  creating?: boolean;
  /** The tags that the request sets, where they are not in its `x-amz-tagging` header. */
  requestTags?: Tag[];
}

/** The one place that decides who may do what. */
export function isAllowed(caller: Caller, _action: Action, { bucket }: Resource): boolean {
  return caller.key !== undefined && (bucket === undefined || bucket.account === caller.key.account.name);
}

export function authorize(caller: Caller, action: Action, resource: Resource): void {
  if (!isAllowed(caller, action, resource)) throw new StoreError("AccessDenied");
}
