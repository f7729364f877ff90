import type { ObjectRead, ObjectRef, ObjectStorage, ReadOptions } from "../../drivers/driver.js";
import { closeBody } from "../base/bytes.js";
import { hasCode } from "../base/errors.js";
import { type Action, authorize, type Caller, dependsOnTags, heedsObjectAcl, isAllowed } from "./evaluator.js";

/** Tags and grants can cost a driver a lookup, so they are asked for only where they may decide. */
function withWhatDecides(caller: Caller, action: Action, object: ObjectRef, options: ReadOptions): ReadOptions {
  const { bucket } = object;
  const tags = dependsOnTags(action, bucket);
  const grants =
    caller.key?.account.name !== bucket.account &&
    heedsObjectAcl(action, bucket) &&
    (tags || !isAllowed(caller, action, object));
  if (!tags && !grants) return options;
  return { ...options, withTags: tags || options.withTags, withGrants: grants || options.withGrants };
}

/** Reads an object and judges access on the very version that was read. The caller closes the body. */
export async function authorizedRead(
  driver: ObjectStorage,
  caller: Caller,
  action: Action,
  object: ObjectRef,
  options: ReadOptions,
): Promise<ObjectRead> {
  const { bucket, key, versionId } = object;
  const asked = withWhatDecides(caller, action, object, options);
  let read: ObjectRead;
  try {
    read = await driver.readObject(object, asked);
  } catch (error) {
    // Only who may list the bucket learns which keys it lacks, and only who may read an object which parts.
    if (hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed"))
      authorize(caller, "ListBucket", { bucket, prefix: key });
    else if (hasCode(error, "InvalidPartNumber") && options.partNumber !== undefined)
      await authorizedRead(driver, caller, action, object, { headOnly: true });
    throw error;
  }
  const { owner } = read.info.attributes;
  if (
    owner !== undefined &&
    owner !== caller.key?.account.name &&
    !asked.withGrants &&
    heedsObjectAcl(action, bucket)
  ) {
    // It turns out to be another account's object, which only its ACL opens.
    closeBody(read.body);
    return authorizedRead(driver, caller, action, object, { ...options, withGrants: true });
  }
  try {
    authorize(caller, action, { bucket, key, versionId, object: read.info });
  } catch (error) {
    closeBody(read.body);
    throw error;
  }
  return read;
}
