import { setTimeout as sleep } from "node:timers/promises";
import { parseDate } from "../../../src/base/dates.js";
import { StoreError } from "../../../src/base/errors.js";
import type { HeaderMap } from "../../../src/base/model.js";
import type { Gateway } from "../gateway.js";
import { unless } from "../wire/errors.js";

const SETTLE_MS = 250;
/** A busy backend's `Date` can lag by seconds. */
const MAX_SETTLE_WAITS = 40;

export interface Address {
  bucket: string;
  key: string;
  query?: { versionId?: string };
}

export function findHeaders({ backend }: Gateway, address: Address): Promise<HeaderMap | undefined> {
  return unless(["NoSuchKey", "NoSuchBucket"], backend.ask({ method: "HEAD", ...address }));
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
