import {
  DeleteObjectTaggingCommand,
  PutObjectLegalHoldCommand,
  PutObjectRetentionCommand,
  PutObjectTaggingCommand,
} from "@aws-sdk/client-s3";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import { checkRetentionChange, requireObjectLock, withDefaultRetention } from "../../../src/base/locks.js";
import type { Bucket, Grant } from "../../../src/base/model.js";
import type { ControlChange, CopySource, ObjectRef } from "../../driver.js";
import { readNativeSettings } from "../buckets/native-settings.js";
import type { Gateway } from "../gateway.js";
import type { Backend } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { toTagSet } from "../wire/tags.js";
import { bypassHeader, lockRefused, type NativeControls } from "./control-headers.js";
import { findLaterGrants, saveGrants, uniqueIdOf } from "./grants.js";
import { type Described, headObject, sdkAddress } from "./reading.js";
import { isSettled, whenSettled } from "./settling.js";

async function pushControls(
  { backend }: Gateway,
  object: ObjectRef,
  set: NativeControls,
  bypassGovernance?: boolean,
): Promise<void> {
  const address = sdkAddress(object);
  const { tags, retention, legalHold } = set;
  if ("retention" in set) {
    const Retention = retention ? { Mode: retention.mode, RetainUntilDate: new Date(retention.until) } : {};
    await backend
      .call(new PutObjectRetentionCommand({ ...address, Retention }), {
        headers: bypassHeader(bypassGovernance),
      })
      .catch(lockRefused);
  }
  if ("legalHold" in set) {
    await backend.call(new PutObjectLegalHoldCommand({ ...address, LegalHold: { Status: legalHold ? "ON" : "OFF" } }));
  }
  if (tags?.length)
    await backend.call(new PutObjectTaggingCommand({ ...address, Tagging: { TagSet: toTagSet(tags) } }));
  else if ("tags" in set) await backend.call(new DeleteObjectTaggingCommand(address));
}

/** The bucket's record may not know yet that it has object lock. */
async function requireLockIn(backend: Backend, bucket: Bucket): Promise<void> {
  if (!bucket.settings.objectLock) requireObjectLock(await readNativeSettings(backend, bucket.id));
}

/** Some backends ignore a lock that they cannot keep. */
export async function checkLockable(backend: Backend, bucket: Bucket, asked: NativeControls): Promise<void> {
  if (asked.retention || asked.legalHold !== undefined) await requireLockIn(backend, bucket);
}

/** Ceph 16 drops the tags and the lock of a copy or a multipart upload. They are set before the write is acknowledged. */
export async function restoreControls(gateway: Gateway, written: ObjectRef, asked: NativeControls): Promise<void> {
  const { settings } = written.bucket;
  const { tags, legalHold } = asked;
  const retention =
    asked.retention ?? withDefaultRetention({ headers: {}, metadata: {} }, settings, Date.now()).retention;
  if (!tags?.length && !retention && !legalHold) return;
  // An object with no version ID may have expired or been deleted already.
  const found = await unless(["NoSuchKey"], headObject(gateway, written));
  if (!found) return;
  const { info, tagCount } = found;
  await pushControls(gateway, written, {
    ...(tags?.length && !tagCount && { tags }),
    ...(retention && !info.attributes.retention && { retention }),
    ...(legalHold && !info.attributes.legalHold && { legalHold }),
  });
}

async function findSeen(gateway: Gateway, seen: CopySource): Promise<Described> {
  const found = await headObject(gateway, seen).catch((error: unknown) => {
    if (!hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed")) throw error;
  });
  const isSame = (["etag", "modified", "versionId", "owner"] as const).every(
    (name) => found?.info[name] === seen.info[name],
  );
  if (!found || !isSame) throw new StoreError("ConditionalRequestConflict");
  return found;
}

/** An object that is known only by its time gets an ACL once its second is over: any later write then differs. */
async function changeGrants(gateway: Gateway, seen: CopySource, grants: Grant[] | undefined): Promise<void> {
  const found = await whenSettled(
    () => findSeen(gateway, seen),
    (version) => uniqueIdOf(version) !== undefined || isSettled(version.headers),
  );
  return saveGrants(gateway.system, seen.bucket, found, grants);
}

export async function changeControls(
  gateway: Gateway,
  seen: CopySource,
  { set, bypassGovernance }: ControlChange,
): Promise<void> {
  const { backend, system } = gateway;
  const { bucket } = seen;
  const { grants, ...native } = set;
  if ("retention" in set || "legalHold" in set) await requireLockIn(backend, bucket);
  if (Object.keys(native).length === 0) return changeGrants(gateway, seen, grants);

  const found = await findSeen(gateway, seen);
  if ("retention" in set) checkRetentionChange(found.info.attributes.retention, set.retention, bypassGovernance);
  const version = { ...seen, versionId: found.info.versionId };
  const timedAcl = uniqueIdOf(found) ? undefined : await findLaterGrants(system, bucket, found);
  await pushControls(gateway, version, native, bypassGovernance);
  if (!("grants" in set) && !timedAcl) return;
  // Ceph gives an object a new time with its tags, and the ACL has to follow it.
  const { info } = await headObject(gateway, version);
  if (info.etag !== seen.info.etag) throw new StoreError("ConditionalRequestConflict");
  if ("grants" in set) return changeGrants(gateway, { ...version, info }, grants);
  if (info.modified !== found.info.modified && (await hasTags(gateway, version, set.tags))) {
    await changeGrants(gateway, { ...version, info }, timedAcl?.grants);
  }
}

/** Whether the object still has the tags that were just set, which one written since would lack. */
async function hasTags(gateway: Gateway, object: ObjectRef, tags: NativeControls["tags"] = []): Promise<boolean> {
  return tags.length > 0 && (await headObject(gateway, object)).tagCount === tags.length;
}
