import type { ObjectRef } from "../../drivers/driver.js";
import type { Caller } from "../access/evaluator.js";
import type { Bucket } from "../base/model.js";
import type { HttpRequest } from "../http/types.js";
import type { Address } from "../store/containers.js";
import type { Store } from "../store/store.js";

export interface CloudFilesSettings {
  maxContainers: number;
  /** The listener's address as clients see it, where a request's own host will not do. */
  publicUrl?: string;
  authDisabled: boolean;
}

/** An authenticated request on the caller's own account. */
export interface Call {
  store: Store;
  settings: CloudFilesSettings;
  http: HttpRequest;
  query: Map<string, string>;
  address: Address;
  caller: Caller;
  /** Whether a TempURL let it in, and not a token. */
  temporary: boolean;
  /** The TempURL was signed with the container's key, which opens no other container. */
  containerOnly?: boolean;
}

export interface ContainerCall extends Call {
  bucket: Bucket;
}

export interface ObjectCall extends ContainerCall {
  object: ObjectRef;
}
