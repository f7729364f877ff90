import { setTimeout as sleep } from "node:timers/promises";
import { closeBody } from "../../src/base/bytes.js";
import { unquote } from "../../src/base/conditions.js";
import { parseDate } from "../../src/base/dates.js";
import { StoreError } from "../../src/base/errors.js";
import { hasExpired } from "../../src/base/expiry.js";
import type { HeaderMap } from "../../src/base/model.js";
import type { ObjectRef } from "../driver.js";
import { fromBackendHeaders } from "./annex.js";
import { TIME_CONDITIONS } from "./capabilities.js";
import { detailsKey } from "./details.js";
import { unless } from "./errors.js";
import type { Gateway } from "./gateway.js";

const MAX_ATTEMPTS = 8;
export const SETTLE_MS = 250;

interface Address {
  bucket: string;
  key: string;
}

/** Whether any later write must get a later time. Times have whole seconds. */
export function isSettled(reply: HeaderMap): boolean {
  return (parseDate(reply.date) ?? Date.now()) >= (parseDate(reply["last-modified"]) ?? 0) + 1000;
}

export async function findHeaders({ backend }: Gateway, address: Address): Promise<HeaderMap | undefined> {
  const reply = await unless(["NoSuchKey", "NoSuchBucket"], backend.send({ method: "HEAD", ...address }));
  closeBody(reply?.body);
  return reply?.headers;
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
  const reply = await unless(
    ["PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey", "NoSuchBucket"],
    backend.send({ method: "DELETE", ...address, headers }),
  );
  closeBody(reply?.body);
  return reply?.headers;
}

/** Resolves once the key holds no expired object. What was written meanwhile stays. No version is named, so none is lost. */
export async function removeIfExpired(gateway: Gateway, object: ObjectRef): Promise<void> {
  const address = { bucket: object.bucket.id, key: object.key };
  const detailsAddress = { bucket: gateway.system.name, key: detailsKey({ ...object, versionId: undefined }) };
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    // Seen before the object, so they cannot be those of a newer one.
    const details = await findHeaders(gateway, detailsAddress);
    const seen = await findHeaders(gateway, address);
    if (!seen || !hasExpired((await fromBackendHeaders(gateway.system, seen)).attributes)) return;
    if (!isSettled(seen)) {
      await sleep(SETTLE_MS);
      continue;
    }
    const deleted = await deleteIfUnchanged(gateway, address, seen);
    if (!deleted) continue;
    const isKept = deleted["x-amz-delete-marker"] === "true";
    if (details && isSettled(details) && !isKept) await deleteIfUnchanged(gateway, detailsAddress, details);
    return;
  }
  throw new StoreError("ConditionalRequestConflict");
}
