import { setTimeout as sleep } from "node:timers/promises";
import { unquote } from "../../../src/base/conditions.js";
import { parseDate } from "../../../src/base/dates.js";
import { StoreError } from "../../../src/base/errors.js";
import { hasExpired } from "../../../src/base/expiry.js";
import { type HeaderMap, NULL_VERSION } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import { TIME_CONDITIONS } from "../capabilities.js";
import type { Gateway } from "../gateway.js";
import { unless } from "../wire/errors.js";
import { fromBackendHeaders } from "./annex.js";
import { detailsKey } from "./details.js";
import { newestVersions } from "./version-listing.js";

const MAX_ATTEMPTS = 8;
const SETTLE_MS = 250;
/** A busy backend's `Date` can lag by seconds. */
const MAX_SETTLE_WAITS = 40;

interface Address {
  bucket: string;
  key: string;
}

/** Whether any later write must get a later time. Times have whole seconds. */
export function isSettled(reply: HeaderMap): boolean {
  return (parseDate(reply.date) ?? Date.now()) >= (parseDate(reply["last-modified"]) ?? 0) + 1000;
}

/** Looks again until `isReady`, which is to turn true when the second of the last write is over. */
export async function whenSettled<Found>(
  look: () => Promise<Found>,
  isReady: (found: Found) => boolean,
): Promise<Found> {
  for (let waits = 0; waits < MAX_SETTLE_WAITS; waits++) {
    const found = await look();
    if (isReady(found)) return found;
    await sleep(SETTLE_MS);
  }
  throw new StoreError("ConditionalRequestConflict");
}

export function findHeaders({ backend }: Gateway, address: Address): Promise<HeaderMap | undefined> {
  return unless(["NoSuchKey", "NoSuchBucket"], backend.ask({ method: "HEAD", ...address }));
}

/** The ETag alone would not show that the same bytes were written again. */
async function deleteIfUnchanged(
  { backend, capabilities }: Gateway,
  address: Address,
  seen: HeaderMap,
): Promise<HeaderMap | undefined> {
  const condition = await capabilities.requireTimedDelete();
  const headers = {
    "if-match": unquote(seen.etag ?? ""),
    [condition]: TIME_CONDITIONS[condition](new Date(parseDate(seen["last-modified"]) ?? 0)),
  };
  return unless(
    ["PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey", "NoSuchBucket"],
    backend.ask({ method: "DELETE", ...address, headers }),
  );
}

/** Ceph 16 adds a marker whatever the condition says. One that covers anything but the expired version is taken back. */
async function checkMarker({ backend }: Gateway, object: ObjectRef, marker: string, expired: string): Promise<void> {
  const ids = (await newestVersions(backend, object)).map(({ versionId }) => versionId);
  const covered = ids.includes(marker) ? ids[ids.indexOf(marker) + 1] : undefined;
  if (covered === undefined || covered === expired) return;
  await backend.ask({ method: "DELETE", bucket: object.bucket.id, key: object.key, query: { versionId: marker } });
}

/** Resolves once the key holds no expired object. What was written meanwhile stays, and so does every version. */
export async function removeIfExpired(gateway: Gateway, object: ObjectRef): Promise<void> {
  const address = { bucket: object.bucket.id, key: object.key };
  const detailsAddress = { bucket: gateway.system.name, key: detailsKey({ ...object, versionId: undefined }) };
  const findExpired = async (): Promise<HeaderMap | undefined> => {
    const seen = await findHeaders(gateway, address);
    return seen && hasExpired((await fromBackendHeaders(gateway.system, seen)).attributes) ? seen : undefined;
  };
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    // Seen before the object, so they cannot be those of a newer one.
    const [details, seen] = await whenSettled(
      async () => [await findHeaders(gateway, detailsAddress), await findExpired()],
      ([, expired]) => !expired || isSettled(expired),
    );
    if (!seen) return;
    const deleted = await deleteIfUnchanged(gateway, address, seen);
    if (!deleted) continue;
    const isKept = deleted["x-amz-delete-marker"] === "true";
    const marker = deleted["x-amz-version-id"] || NULL_VERSION;
    if (isKept && marker !== NULL_VERSION)
      await checkMarker(gateway, object, marker, seen["x-amz-version-id"] || NULL_VERSION);
    if (details && isSettled(details) && !isKept) await deleteIfUnchanged(gateway, detailsAddress, details);
    return;
  }
  throw new StoreError("ConditionalRequestConflict");
}
