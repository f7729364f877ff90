/** The settings of a bucket that the backend keeps and acts on. */
import {
  DeleteBucketLifecycleCommand,
  DeleteBucketTaggingCommand,
  GetBucketLifecycleConfigurationCommand,
  GetBucketTaggingCommand,
  GetBucketVersioningCommand,
  GetObjectLockConfigurationCommand,
  PutBucketLifecycleConfigurationCommand,
  PutBucketTaggingCommand,
  PutBucketVersioningCommand,
  PutObjectLockConfigurationCommand,
} from "@aws-sdk/client-s3";
import type { LifecycleRule } from "../../../src/base/bucket-settings.js";
import { type ErrorCode, hasCode, StoreError } from "../../../src/base/errors.js";
import { checkSettingsChange } from "../../../src/base/locks.js";
import type { BucketSettings } from "../../../src/base/model.js";
import type { Backend } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { fromTagSet, toTagSet } from "../wire/tags.js";
import { areSameRules, fromBackendRule, toBackendRule } from "./lifecycle.js";

const NATIVE = ["versioning", "objectLock", "tags", "lifecycle"] as const;
type NativeSettings = Pick<BucketSettings, (typeof NATIVE)[number]>;

/** A 404 with a code that we do not know arrives as `NoSuchKey`. */
const UNSET: ErrorCode[] = [
  "NoSuchTagSet",
  "NoSuchLifecycleConfiguration",
  "ObjectLockConfigurationNotFoundError",
  "NoSuchKey",
  "NotImplemented",
];

export function changedSettings(old: NativeSettings, next: NativeSettings): (keyof NativeSettings)[] {
  return NATIVE.filter((name) => JSON.stringify(old[name]) !== JSON.stringify(next[name]));
}

async function readLifecycle(backend: Backend, Bucket: string): Promise<LifecycleRule[] | undefined> {
  const reply = await unless(UNSET, backend.call(new GetBucketLifecycleConfigurationCommand({ Bucket })));
  return reply?.Rules?.length ? reply.Rules.map(fromBackendRule) : undefined;
}

export async function readVersioning(backend: Backend, Bucket: string): Promise<NativeSettings["versioning"]> {
  return (await unless(UNSET, backend.call(new GetBucketVersioningCommand({ Bucket }))))?.Status;
}

/** The record's settings with the backend's laid over them. Rules that the backend only respelled stay as they were sent. */
export function withNativeSettings(recorded: BucketSettings, native: NativeSettings): BucketSettings {
  const { lifecycle } = areSameRules(recorded.lifecycle, native.lifecycle) ? recorded : native;
  return { ...recorded, ...native, lifecycle };
}

export async function readNativeSettings(backend: Backend, Bucket: string): Promise<NativeSettings> {
  const [versioning, lock, tagging, lifecycle] = await Promise.all([
    readVersioning(backend, Bucket),
    unless(UNSET, backend.call(new GetObjectLockConfigurationCommand({ Bucket }))),
    unless(UNSET, backend.call(new GetBucketTaggingCommand({ Bucket }))),
    readLifecycle(backend, Bucket),
  ]);
  const { ObjectLockEnabled, Rule } = lock?.ObjectLockConfiguration ?? {};
  const { Mode: mode, Days: days, Years: years } = Rule?.DefaultRetention ?? {};
  return {
    versioning,
    objectLock: ObjectLockEnabled && {
      defaultRetention: mode && { mode, days: days || undefined, years: years || undefined },
    },
    tags: fromTagSet(tagging?.TagSet),
    lifecycle,
  };
}

export function writeVersioning(
  backend: Backend,
  Bucket: string,
  Status: NativeSettings["versioning"],
): Promise<unknown> {
  return backend.call(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status } }));
}

async function writeLock(backend: Backend, Bucket: string, lock: NativeSettings["objectLock"]): Promise<void> {
  const rule = lock?.defaultRetention;
  const Rule = rule && { DefaultRetention: { Mode: rule.mode, Days: rule.days, Years: rule.years } };
  const ObjectLockConfiguration = { ObjectLockEnabled: "Enabled", Rule } as const;
  try {
    await backend.call(new PutObjectLockConfigurationCommand({ Bucket, ObjectLockConfiguration }));
  } catch (error) {
    // Versioning is on, so S3 would have agreed.
    if (!hasCode(error, "InvalidBucketState")) throw error;
    throw new StoreError("NotImplemented", "The backend can turn on object lock only when it creates a bucket.");
  }
}

function writeLifecycle(backend: Backend, Bucket: string, rules: LifecycleRule[] = []): Promise<unknown> {
  if (rules.length === 0) return backend.call(new DeleteBucketLifecycleCommand({ Bucket }));
  const LifecycleConfiguration = { Rules: rules.map(toBackendRule) };
  return backend.call(new PutBucketLifecycleConfigurationCommand({ Bucket, LifecycleConfiguration }));
}

/** Sends only what differs, so that what another tool has set stays. */
export async function pushNativeSettings(
  backend: Backend,
  Bucket: string,
  old: NativeSettings,
  next: NativeSettings,
): Promise<void> {
  checkSettingsChange(old, next);
  const changed = changedSettings(old, next);
  const { versioning, objectLock, tags = [], lifecycle } = next;
  if (changed.includes("versioning")) await writeVersioning(backend, Bucket, versioning);
  if (changed.includes("objectLock")) await writeLock(backend, Bucket, objectLock);
  if (changed.includes("tags")) {
    await (tags.length > 0
      ? backend.call(new PutBucketTaggingCommand({ Bucket, Tagging: { TagSet: toTagSet(tags) } }))
      : backend.call(new DeleteBucketTaggingCommand({ Bucket })));
  }
  if (!changed.includes("lifecycle")) return;
  await writeLifecycle(backend, Bucket, lifecycle);
  // A backend that drops a limit it does not know would delete more than the rule asks.
  if (!lifecycle || areSameRules(lifecycle, await readLifecycle(backend, Bucket))) return;
  await writeLifecycle(backend, Bucket, old.lifecycle);
  throw new StoreError("NotImplemented", "The backend cannot keep every limit of these lifecycle rules.");
}
