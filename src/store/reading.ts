import type { ObjectRead, ObjectRef } from "../../drivers/driver.js";
import { type Action, actionOn } from "../access/actions.js";
import { authorizedRead } from "../access/authorized-read.js";
import type { Caller } from "../access/evaluator.js";
import { closeBody } from "../base/bytes.js";
import { rangeStillValid } from "../base/conditions.js";
import { Assembly, type AssemblyOptions } from "./large-object.js";
import type { Store } from "./store.js";

export interface OpenOptions extends AssemblyOptions {
  /** Of a large object, open the manifest itself. */
  raw?: boolean;
}

/** The last bytes of an empty object are all of it, which no `Content-Range` can say. */
function wholeIfEmpty(read: ObjectRead, { range }: OpenOptions): ObjectRead {
  return read.info.size === 0 && range && "suffix" in range && range.suffix > 0 ? { ...read, range: undefined } : read;
}

/** Like `authorizedRead`, but assembles large objects, heeds `If-Range`, and asks for a named version's own permission. */
export async function openObject(
  store: Store,
  caller: Caller,
  action: Action,
  object: ObjectRef,
  options: OpenOptions,
): Promise<ObjectRead> {
  const read = await authorizedRead(store.driver, caller, actionOn(action, object), object, options);
  const { manifest } = read.info.attributes;
  if (manifest && !options.raw) {
    const assembly = new Assembly(store.driver, caller, object.bucket.account, options);
    return wholeIfEmpty(await assembly.open(object, read, manifest), options);
  }
  if (!options.range || rangeStillValid(options.ifRange, read.info)) return wholeIfEmpty(read, options);
  closeBody(read.body);
  return openObject(store, caller, action, object, { ...options, range: undefined });
}
