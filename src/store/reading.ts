import type { ObjectRead, ObjectRef } from "../../drivers/driver.js";
import { closeBody } from "../base/bytes.js";
import { rangeStillValid } from "../base/conditions.js";
import { hasCode } from "../base/errors.js";
import { type Action, authorize, type Caller } from "./access.js";
import { Assembly, type AssemblyOptions } from "./large-object.js";
import type { Store } from "./store.js";

export interface OpenOptions extends AssemblyOptions {
  /** Of a large object, open the manifest itself. */
  raw?: boolean;
}

/** Opens an object and judges access on the very version that was opened. The caller closes the body. */
export async function openObject(
  store: Store,
  caller: Caller,
  action: Action,
  object: ObjectRef,
  options: OpenOptions,
): Promise<ObjectRead> {
  const { bucket, key } = object;
  let read: ObjectRead;
  try {
    read = await store.driver.readObject(object, options);
  } catch (error) {
    // Only who may list the bucket learns which keys it lacks.
    if (hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed")) authorize(caller, "ListBucket", { bucket });
    throw error;
  }
  try {
    authorize(caller, action, { bucket, key, object: read.info });
  } catch (error) {
    closeBody(read.body);
    throw error;
  }
  const { manifest } = read.info.attributes;
  if (manifest && !options.raw) {
    return new Assembly(store.driver, caller, bucket.account, options).open(object, read, manifest);
  }
  if (!options.range || rangeStillValid(options.ifRange, read.info)) return read;
  closeBody(read.body);
  return openObject(store, caller, action, object, { ...options, range: undefined });
}
