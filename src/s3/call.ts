import type { ObjectRead, ObjectRef } from "../../drivers/driver.js";
import type { AccessKey } from "../access/accounts.js";
import type { Caller } from "../access/evaluator.js";
import type { Bucket } from "../base/model.js";
import type { HttpRequest } from "../http/types.js";
import type { Store } from "../store/store.js";
import type { Signer } from "./auth/authenticate.js";

export interface S3Settings {
  region: string;
  /** Buckets are also reached as subdomains of this. */
  domain?: string;
  maxBuckets: number;
  /** Every request acts as the root account. */
  authDisabled: boolean;
}

/** An authenticated request, as an operation gets it. */
export interface Call {
  store: Store;
  settings: S3Settings;
  http: HttpRequest;
  query: Map<string, string>;
  bucketName: string;
  signer: Signer<AccessKey> | undefined;
  caller: Caller;
}

export interface BucketCall extends Call {
  bucket: Bucket;
}

export interface ObjectCall extends BucketCall {
  object: ObjectRef;
}

export interface ReadCall extends ObjectCall {
  read: ObjectRead;
}
