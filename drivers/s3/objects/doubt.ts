/** A write whose reply was lost is looked for by the `writeId` in its annex. */
import { hasCode } from "../../../src/base/errors.js";
import type { ObjectRef } from "../../driver.js";
import { readVersioning } from "../buckets/native-settings.js";
import type { Gateway } from "../gateway.js";
import { isInDoubt, unavailable, unless } from "../wire/errors.js";
import { type Described, headObject } from "./reading.js";
import { newestVersions } from "./version-listing.js";

const ABSENT = ["NoSuchKey", "NoSuchVersion", "MethodNotAllowed"] as const;

/** The key's current object if it `isOurs`, or else one of its newest versions that is. */
export async function findWrite(
  gateway: Gateway,
  { bucket, key }: ObjectRef,
  isOurs: (found: Described) => boolean,
): Promise<Described | undefined> {
  const look = async (versionId?: string): Promise<Described | undefined> => {
    const found = await unless([...ABSENT], headObject(gateway, { bucket, key, versionId }));
    return found && isOurs(found) ? found : undefined;
  };
  const current = await look();
  if (current || !(await readVersioning(gateway.backend, bucket.id))) return current;
  for (const { versionId, deleteMarker } of await newestVersions(gateway.backend, { bucket, key })) {
    const found = !deleteMarker && (await look(versionId));
    if (found) return found;
  }
  return undefined;
}

/** A condition may have failed only because of our own earlier attempt, so that failure is no verdict. */
export function noVerdict(error: unknown): never {
  const isRefused = hasCode(error, "PreconditionFailed", "ConditionalRequestConflict");
  throw isRefused && isInDoubt(error) ? unavailable("it lost the reply to a conditional write") : error;
}

/** Gives the write that `error` left in doubt if it took effect, and otherwise rejects. */
export async function settleDoubt(
  gateway: Gateway,
  object: ObjectRef,
  writeId: string | undefined,
  error: unknown,
): Promise<Described> {
  if (!writeId || !isInDoubt(error)) throw error;
  const found = await findWrite(gateway, object, (version) => version.writeId === writeId);
  return found ?? noVerdict(error);
}
