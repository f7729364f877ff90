import { checkWrite, type WriteConditions } from "../../../src/base/conditions.js";
import type { HeaderMap } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import type { Write } from "../capabilities.js";
import type { Gateway } from "../gateway.js";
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
  const current = (await unless(["NoSuchKey"], headObject(gateway, object)))?.info;
  checkWrite(conditions, current);
  // The backend would count an expired object as present.
  if (!current) await removeIfExpired(gateway, object);
  await gateway.capabilities.requireConditionsIn(object.bucket);
  await gateway.capabilities.require(write, current ? "if-match" : "if-none-match");
  return current ? { "if-match": current.etag } : { "if-none-match": "*" };
}
