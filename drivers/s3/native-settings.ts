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
import type { LifecycleRule } from "../../src/base/bucket-settings.js";
import { type ErrorCode, StoreError } from "../../src/base/errors.js";
import { checkSettingsChange } from "../../src/base/locks.js";
import type { BucketSettings } from "../../src/base/model.js";
import type { Backend } from "./backend.js";
import { unless } from "./errors.js";
import { fromBackendRule, fromTagSet, keepsLimits, toBackendRule, toTagSet } from "./lifecycle.js";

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

export async function readNativeSettings(backend: Backend, Bucket: string): Promise<NativeSettings> {
  const [versioning, lock, tagging, lifecycle] = await Promise.all([
    unless(UNSET, backend.call(new GetBucketVersioningCommand({ Bucket }))),
    unless(UNSET, backend.call(new GetObjectLockConfigurationCommand({ Bucket }))),
    unless(UNSET, backend.call(new GetBucketTaggingCommand({ Bucket }))),
    readLifecycle(backend, Bucket),
  ]);
  const { ObjectLockEnabled, Rule } = lock?.ObjectLockConfiguration ?? {};
  const { Mode: mode, Days: days, Years: years } = Rule?.DefaultRetention ?? {};
  return {
    versioning: versioning?.Status,
    objectLock: ObjectLockEnabled && {
      defaultRetention: mode && { mode, days: days || undefined, years: years || undefined },
    },
    tags: fromTagSet(tagging?.TagSet),
    lifecycle,
  };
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
  const { versioning: Status, objectLock, tags = [], lifecycle } = next;
  if (changed.includes("versioning")) {
    await backend.call(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status } }));
  }
  if (changed.includes("objectLock")) {
    const rule = objectLock?.defaultRetention;
    const Rule = rule && { DefaultRetention: { Mode: rule.mode, Days: rule.days, Years: rule.years } };
    const ObjectLockConfiguration = { ObjectLockEnabled: "Enabled", Rule } as const;
    await backend.call(new PutObjectLockConfigurationCommand({ Bucket, ObjectLockConfiguration }));
  }
  if (changed.includes("tags")) {
    await (tags.length > 0
      ? backend.call(new PutBucketTaggingCommand({ Bucket, Tagging: { TagSet: toTagSet(tags) } }))
      : backend.call(new DeleteBucketTaggingCommand({ Bucket })));
  }
  if (!changed.includes("lifecycle")) return;
  await writeLifecycle(backend, Bucket, lifecycle);
  if (!lifecycle || keepsLimits(lifecycle, (await readLifecycle(backend, Bucket)) ?? [])) return;
  await writeLifecycle(backend, Bucket, old.lifecycle);
  throw new StoreError("NotImplemented", "The backend cannot keep every limit of these lifecycle rules.");
}
