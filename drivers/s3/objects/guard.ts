import { checkWrite, unquote, type WriteConditions } from "../../../src/base/conditions.js";
import type { HeaderMap } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import type { Write } from "../probes/capabilities.js";
import { unless } from "../wire/errors.js";
import { headObject } from "./reading.js";
import { removeIfExpired } from "./removal.js";

/**
 * Judges the conditions on the object as it is now, and returns the header that makes the backend refuse the write
 * if it has changed since. Ceph 16 wants the ETag bare.
 */
export async function guard(
  gateway: Gateway,
  write: Write,
  object: ObjectRef,
  conditions: WriteConditions | undefined,
): Promise<HeaderMap> {
  if (!conditions) return {};
  const current = await unless(["NoSuchKey"], headObject(gateway, object));
  checkWrite(conditions, current?.info);
  await gateway.capabilities.requireConditionsIn(object.bucket);
  // The backend would count an expired object as present.
  const etag = current ? current.nativeEtag : (await removeIfExpired(gateway, object, "room"))?.etag;
  await gateway.capabilities.require(write, etag ? "if-match" : "if-none-match");
  return etag ? { "if-match": unquote(etag) } : { "if-none-match": "*" };
}
