/** What a write needs beyond `PutObject`, for the attributes that reach past the object's own bytes. */
import type { ObjectRef } from "../../drivers/driver.js";
import { type Caller, isAllowed } from "../access/evaluator.js";
import { hasCode, StoreError } from "../base/errors.js";
import type { ObjectAttributes } from "../base/model.js";
import { PointerCheck } from "../store/pointers.js";
import type { Store } from "../store/store.js";

type Reaching = Pick<ObjectAttributes, "deleteAt" | "manifest">;

interface Context {
  /** The object as it is, where the write only changes it. What it already has takes no further right. */
  before?: Reaching;
  /** Where the list of a static manifest is copied from. */
  source?: ObjectRef;
}

export async function authorizeAttributes(
  { store, caller }: { store: Store; caller: Caller },
  object: ObjectRef,
  { deleteAt, manifest }: Reaching,
  { before, source = object }: Context = {},
): Promise<void> {
  // An expiry is a delete that comes later.
  const isSooner = deleteAt !== undefined && deleteAt < (before?.deleteAt ?? Number.POSITIVE_INFINITY);
  if (isSooner && !isAllowed(caller, "DeleteObject", object))
    throw new StoreError("AccessDenied", "Setting an expiry takes the right to delete the object.");
  if (!manifest || JSON.stringify(manifest) === JSON.stringify(before?.manifest)) return;
  await new PointerCheck(store, caller, object.bucket.account).follow(manifest, source).catch((error: unknown) => {
    if (!hasCode(error, "AccessDenied")) throw error;
    throw new StoreError("AccessDenied", "Writing a manifest takes the right to read its segments.");
  });
}
