import { randomBytes } from "node:crypto";
import { NO_BYTES } from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import { parseDate } from "../../../src/base/dates.js";
import { type ErrorCode, StoreError } from "../../../src/base/errors.js";
import { hasExpired } from "../../../src/base/expiry.js";
import { type HeaderMap, NULL_VERSION } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import { readVersioning } from "../buckets/native-settings.js";
import type { Gateway } from "../gateway.js";
import { TIME_CONDITIONS, type TimeCondition } from "../probes/capabilities.js";
import { unless } from "../wire/errors.js";
import { fromBackendHeaders, toBackendHeaders } from "./annex.js";
import { detailsKey } from "./details.js";
import { type Address, findHeaders, isSettled, whenSettled } from "./settling.js";
import { newestVersions } from "./version-listing.js";

const MAX_ATTEMPTS = 8;
export const MAX_STAND_IN_BYTES = 12;
const CHANGED: ErrorCode[] = ["PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey", "NoSuchBucket"];
/** Sent again, it could meet a write that its notice no longer holds back. */
const ONCE = { isLastAttempt: true };

/**
 * What an expired object is wanted to make way for. A write that needs a free key gets "room": if the object cannot be
 * deleted, it gets bytes that no other object has, for that write's condition to name.
 */
export type Purpose = "space" | "room" | "bucket's end";

const addressOf = ({ bucket, key }: ObjectRef): Address => ({ bucket: bucket.id, key });
const sameBytes = (seen: HeaderMap): HeaderMap => ({ "if-match": unquote(seen.etag ?? "") });

async function findExpired(gateway: Gateway, object: ObjectRef): Promise<HeaderMap | undefined> {
  const seen = await findHeaders(gateway, addressOf(object));
  return seen && hasExpired((await fromBackendHeaders(gateway.system, seen)).attributes) ? seen : undefined;
}

/** The ETag alone would not show that the same bytes were written again. */
function deleteIfUnchanged(
  { backend }: Gateway,
  address: Address,
  seen: HeaderMap,
  condition: TimeCondition,
): Promise<HeaderMap | undefined> {
  const time = TIME_CONDITIONS[condition](new Date(parseDate(seen["last-modified"]) ?? 0));
  return unless(
    CHANGED,
    backend.ask({ method: "DELETE", ...address, headers: { ...sameBytes(seen), [condition]: time } }),
  );
}

/** Returns false if the object changed meanwhile. */
async function deleteInOneStep(gateway: Gateway, object: ObjectRef, condition: TimeCondition): Promise<boolean> {
  const detailsAddress = { bucket: gateway.system.name, key: detailsKey({ ...object, versionId: undefined }) };
  const [details, seen] = await whenSettled(
    // Seen before the object, so they cannot be those of a newer one.
    async () => [await findHeaders(gateway, detailsAddress), await findExpired(gateway, object)],
    ([, expired]) => !expired || isSettled(expired),
  );
  if (!seen) return true;
  const deleted = await deleteIfUnchanged(gateway, addressOf(object), seen, condition);
  if (deleted && deleted["x-amz-delete-marker"] !== "true" && details && isSettled(details))
    await deleteIfUnchanged(gateway, detailsAddress, details, condition);
  return deleted !== undefined;
}

/** The marker is taken back if another tool has written a newer version, which it may cover. */
async function checkMarker(
  { backend }: Gateway,
  object: ObjectRef,
  deleted: HeaderMap,
  seen: HeaderMap,
): Promise<void> {
  const marker = deleted["x-amz-version-id"] || NULL_VERSION;
  if (deleted["x-amz-delete-marker"] !== "true" || marker === NULL_VERSION) return;
  const newest = (await newestVersions(backend, object)).find(({ deleteMarker }) => !deleteMarker);
  if (!newest || newest.versionId === (seen["x-amz-version-id"] || NULL_VERSION)) return;
  await backend.ask({ method: "DELETE", ...addressOf(object), query: { versionId: marker } });
}

/** Puts an expired stand-in in the place of the object that was `seen`. */
export async function replaceByStandIn(
  { backend, system }: Gateway,
  object: ObjectRef,
  seen: HeaderMap,
  bytes = NO_BYTES,
): Promise<HeaderMap | undefined> {
  const standIn = await toBackendHeaders(system, { headers: {}, metadata: {}, deleteAt: 0 }, { isStandIn: true });
  const headers = { ...standIn, ...sameBytes(seen) };
  return unless(CHANGED, backend.ask({ method: "PUT", ...addressOf(object), headers }, bytes, ONCE));
}

async function needsReplacing({ system }: Gateway, seen: HeaderMap, purpose: Purpose): Promise<boolean> {
  const hasBytes = seen["content-length"] !== "0";
  return purpose === "space" ? hasBytes : !(hasBytes && (await fromBackendHeaders(system, seen)).isStandIn);
}

/** Returns false if the object changed meanwhile. */
async function removeUnderNotice(
  gateway: Gateway,
  object: ObjectRef,
  purpose: Purpose,
  empties: boolean,
): Promise<boolean> {
  const { backend, system, capabilities, notices } = gateway;
  const isConditional = await capabilities.honours("delete", "if-match");
  return notices.whilePosted(object, empties, async (checkTime) => {
    const seen = await findExpired(gateway, object);
    if (!seen || (empties && !(await needsReplacing(gateway, seen, purpose)))) return true;
    const detailsName = detailsKey({ ...object, versionId: undefined });
    const details = await system.read(detailsName);
    checkTime();
    const request = { method: "DELETE", ...addressOf(object), headers: isConditional ? sameBytes(seen) : {} } as const;
    const reply = await (empties
      ? replaceByStandIn(gateway, object, seen, purpose === "room" ? randomBytes(MAX_STAND_IN_BYTES) : NO_BYTES)
      : unless(CHANGED, backend.ask(request, undefined, ONCE)));
    if (!reply) return false;
    await checkMarker(gateway, object, reply, seen);
    // A newer write adds its details only when the notice has gone.
    if (details && reply["x-amz-delete-marker"] !== "true") await system.delete(detailsName, details);
    return true;
  });
}

async function chooseRemoval(gateway: Gateway, object: ObjectRef, purpose: Purpose): Promise<() => Promise<boolean>> {
  const { backend, capabilities } = gateway;
  // The record does not know of versioning that another tool has turned on.
  const versioning = await readVersioning(backend, object.bucket.id);
  const keepsConditions = !versioning || (await capabilities.keepsConditionsUnderVersioning());
  const condition = keepsConditions && (await capabilities.timeCondition());
  if (condition) return () => deleteInOneStep(gateway, object, condition);
  const empties =
    purpose !== "bucket's end" &&
    keepsConditions &&
    versioning !== "Enabled" &&
    !(await capabilities.honours("delete", "if-match"));
  return () => removeUnderNotice(gateway, object, purpose, empties);
}

/**
 * Resolves once the key holds no expired object, or only a stand-in for one, whose headers it then gives. What was
 * written meanwhile stays, and so does every version.
 */
export async function removeIfExpired(
  gateway: Gateway,
  object: ObjectRef,
  purpose: Purpose,
): Promise<HeaderMap | undefined> {
  if (!(await findExpired(gateway, object))) return undefined;
  const remove = await chooseRemoval(gateway, object, purpose);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    if (await remove()) return findExpired(gateway, object);
  }
  throw new StoreError("ConditionalRequestConflict");
}
