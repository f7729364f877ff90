/** The settings of a bucket that the backend keeps and acts on. */
import { setTimeout as sleep } from "node:timers/promises";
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
import { type ErrorCode, StoreError } from "../../../src/base/errors.js";
import { checkSettingsChange } from "../../../src/base/locks.js";
import type { BucketSettings } from "../../../src/base/model.js";
import type { Backend } from "../wire/backend.js";
import { BackendError, unless } from "../wire/errors.js";
import { fromTagSet, toTagSet } from "../wire/tags.js";
import { areSameRules, fromBackendRule, hasRareTerms, toBackendRule } from "./lifecycle.js";

/** AWS shows a new setting after a moment. */
const MAX_LAG_MS = 10_000;
const LOOK_AGAIN_MS = 200;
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

/** The record's settings with the backend's laid over them. What the backend only respelled stays as it was sent. */
export function withNativeSettings(recorded: BucketSettings, native: NativeSettings): BucketSettings {
  const { lifecycle } = areSameRules(recorded.lifecycle, native.lifecycle) ? recorded : native;
  const { tags } = isSame("tags", recorded, native) ? recorded : native;
  return { ...recorded, ...native, lifecycle, tags };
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
    if (!(error instanceof BackendError && error.answer?.code.startsWith("InvalidBucket"))) throw error;
    throw new StoreError("NotImplemented", "The backend can turn on object lock only when it creates a bucket.");
  }
}

function writeLifecycle(backend: Backend, Bucket: string, rules: LifecycleRule[] = []): Promise<unknown> {
  if (rules.length === 0) return backend.call(new DeleteBucketLifecycleCommand({ Bucket }));
  const LifecycleConfiguration = { Rules: rules.map(toBackendRule) };
  return backend.call(new PutBucketLifecycleConfigurationCommand({ Bucket, LifecycleConfiguration }));
}

const tagsAsText = ({ tags = [] }: NativeSettings): string =>
  tags
    .map(({ key, value }) => JSON.stringify([key, value]))
    .sort()
    .join();

function isSame(name: keyof NativeSettings, left: NativeSettings, right: NativeSettings): boolean {
  if (name === "lifecycle") return areSameRules(left.lifecycle, right.lifecycle);
  if (name === "tags") return tagsAsText(left) === tagsAsText(right);
  const lockOf = ({ objectLock }: NativeSettings): string => {
    const { mode, days, years } = objectLock?.defaultRetention ?? {};
    return [objectLock !== undefined, mode, days, years].join();
  };
  return name === "objectLock" ? lockOf(left) === lockOf(right) : left.versioning === right.versioning;
}

/** Waits while the backend still shows the old settings, since the next change would start from them. */
async function readBack(
  backend: Backend,
  Bucket: string,
  old: NativeSettings,
  next: NativeSettings,
): Promise<NativeSettings> {
  const awaited = NATIVE.filter((name) => !isSame(name, old, next));
  for (const began = performance.now(); ; await sleep(LOOK_AGAIN_MS)) {
    const shown = await readNativeSettings(backend, Bucket);
    if (!awaited.some((name) => isSame(name, shown, old)) || performance.now() - began > MAX_LAG_MS) return shown;
  }
}

function dropsLimits(shown: NativeSettings, old: NativeSettings, next: NativeSettings): boolean {
  if (isSame("lifecycle", shown, next)) return false;
  // Rules of other names are those of a change that came after ours.
  const namesOf = ({ lifecycle = [] }: NativeSettings): string => JSON.stringify(lifecycle.map(({ id }) => id).sort());
  if (namesOf(shown) !== namesOf(next)) return false;
  // The old rules can be what is left of the new, or only late to go.
  return !isSame("lifecycle", shown, old) || (next.lifecycle?.some(hasRareTerms) ?? false);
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
  if (changed.length === 0) return;
  const { versioning, objectLock, tags = [], lifecycle } = next;
  if (changed.includes("versioning")) await writeVersioning(backend, Bucket, versioning);
  if (changed.includes("objectLock")) await writeLock(backend, Bucket, objectLock);
  if (changed.includes("tags")) {
    await (tags.length > 0
      ? backend.call(new PutBucketTaggingCommand({ Bucket, Tagging: { TagSet: toTagSet(tags) } }))
      : backend.call(new DeleteBucketTaggingCommand({ Bucket })));
  }
  if (changed.includes("lifecycle")) await writeLifecycle(backend, Bucket, lifecycle);
  const shown = await readBack(backend, Bucket, old, next);
  // A backend that drops a limit it does not know would delete more than the rule asks.
  if (!changed.includes("lifecycle") || !dropsLimits(shown, old, next)) return;
  await writeLifecycle(backend, Bucket, old.lifecycle);
  throw new StoreError("NotImplemented", "The backend cannot keep every limit of these lifecycle rules.");
}
