import { randomUUID } from "node:crypto";
import { mapBounded } from "../../../src/base/concurrency.js";
import { hashHex } from "../../../src/base/digests.js";
import { StoreError } from "../../../src/base/errors.js";
import type { Bucket, ObjectSummary } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import { bucketFolder } from "../buckets/records.js";
import type { Gateway } from "../gateway.js";
import type { SystemBucket } from "../records/system-bucket.js";
import { REQUESTS_AT_ONCE } from "../wire/backend.js";
import { unavailable, unless } from "../wire/errors.js";
import { headObject } from "./reading.js";
import { MAX_STAND_IN_BYTES, type Purpose, removeIfExpired } from "./removal.js";
import { CLOCK_SKEW_MS } from "./removal-notices.js";

const TIME_DIGITS = 16;
const MAX_DUE_AT_ONCE = 1000;

/** Each entry stands twice: here for removal, and in its bucket's folder for listings. It is only a hint to look. */
const ALL_BUCKETS = "expiry/";
const folderOf = (bucket: Bucket): string => `${bucketFolder(bucket)}expiry/`;
const hashOf = (key: string): string => hashHex("sha1", key);

async function addEntry({ system }: Gateway, { bucket, key }: ObjectRef, deleteAt: number): Promise<void> {
  const time = String(Math.max(0, Math.ceil(deleteAt))).padStart(TIME_DIGITS, "0");
  // No name is used twice, so removing one entry never undoes the writing of another.
  const name = `${time}.${hashOf(key)}.${randomUUID()}`;
  const entry: ObjectRef = { bucket: { ...bucket, settings: {} }, key };
  await Promise.all([ALL_BUCKETS, folderOf(bucket)].map((folder) => system.put(folder + name, entry)));
}

async function requireExpiry({ capabilities }: Gateway, bucket: Bucket): Promise<void> {
  if (!(await capabilities.timeCondition()) && !(await capabilities.honours("put", "if-match"))) {
    const message = "Objects cannot expire: the backend obeys neither a time on a DELETE nor If-Match on a PUT.";
    throw new StoreError("NotImplemented", message);
  }
  // There a marker replaces the null version, so one that covered another tool's write could not be taken back.
  if (bucket.settings.versioning === "Suspended") await capabilities.requireConditionsIn(bucket);
}

async function indexed<Result>(
  gateway: Gateway,
  object: ObjectRef,
  deleteAt: number,
  write: () => Promise<Result>,
): Promise<Result> {
  await requireExpiry(gateway, object.bucket);
  await addEntry(gateway, object, deleteAt);
  try {
    return await write();
  } finally {
    // If the write outlasted its time, the first entry may have been used up before there was an object.
    if (deleteAt <= Date.now() + CLOCK_SKEW_MS) await addEntry(gateway, object, deleteAt);
  }
}

/** Every write of an object runs in this. It indexes one that will expire, and fails if a removal has hit the write. */
export async function withExpiry<Result>(
  gateway: Gateway,
  object: ObjectRef,
  deleteAt: number | undefined,
  write: () => Promise<Result>,
): Promise<Result> {
  const began = Date.now();
  const result = await (deleteAt === undefined ? write() : indexed(gateway, object, deleteAt, write));
  if (!(await gateway.notices.waitOut(object, began))) return result;
  const stands = await unless(["NoSuchKey"], headObject(gateway, { bucket: object.bucket, key: object.key }));
  if (stands || (deleteAt !== undefined && deleteAt <= Date.now() + CLOCK_SKEW_MS)) return result;
  throw unavailable("the object was removed as it was written");
}

async function dueNames(system: SystemBucket, folder: string, limit: number): Promise<string[]> {
  const isDue = (name: string): boolean => Number.parseInt(name, 10) <= Date.now();
  if (!(await system.list(folder, { limit: 1 })).some(isDue)) return [];
  return (await system.list(folder, { limit })).filter(isDue);
}

/** Tells which objects of a bucket may have expired. Undefined if none has. */
export async function findSuspects(
  { system, notices }: Gateway,
  bucket: Bucket,
): Promise<((item: ObjectSummary) => boolean) | undefined> {
  const names = await dueNames(system, folderOf(bucket), MAX_DUE_AT_ONCE);
  const { emptied = false } = await notices.alertOf(bucket);
  if (names.length === 0 && !emptied) return undefined;
  if (names.length === MAX_DUE_AT_ONCE) return () => true;
  const hashes = new Set(names.map((name) => name.split(".")[1]));
  return ({ key, size }) => (emptied && size <= MAX_STAND_IN_BYTES) || (hashes.size > 0 && hashes.has(hashOf(key)));
}

async function removeDue(gateway: Gateway, folder: string, limit: number, purpose: Purpose): Promise<boolean> {
  const { system } = gateway;
  const names = await dueNames(system, folder, limit + 1);
  // Two entries for one key must not each add a delete marker.
  const removals = new Map<string, Promise<unknown>>();
  const remove = async (name: string): Promise<void> => {
    const object = await system.get<ObjectRef>(folder + name);
    if (!object) return;
    const id = `${object.bucket.id}/${object.key}`;
    if (!removals.has(id)) removals.set(id, removeIfExpired(gateway, object, purpose));
    await removals.get(id);
    await system.delete(folderOf(object.bucket) + name);
    await system.delete(ALL_BUCKETS + name);
  };
  // One object that the backend refuses must not hold up the others.
  const failures: unknown[] = [];
  await mapBounded(names.slice(0, limit), REQUESTS_AT_ONCE, (name) =>
    remove(name).catch((error: unknown) => void failures.push(error)),
  );
  if (failures.length > 0) throw failures[0];
  return names.length > limit;
}

export function removeExpired(gateway: Gateway, limit: number): Promise<boolean> {
  return removeDue(gateway, ALL_BUCKETS, limit, "space");
}

export async function removeDueIn(gateway: Gateway, bucket: Bucket, purpose: Purpose): Promise<void> {
  for (let more = true; more; ) more = await removeDue(gateway, folderOf(bucket), MAX_DUE_AT_ONCE, purpose);
}
