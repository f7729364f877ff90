import { randomUUID } from "node:crypto";
import { mapBounded } from "../../../src/base/concurrency.js";
import { hashHex } from "../../../src/base/digests.js";
import type { Bucket } from "../../../src/base/model.js";
import type { ObjectRef } from "../../driver.js";
import { bucketFolder } from "../buckets/buckets.js";
import type { Gateway } from "../gateway.js";
import type { SystemBucket } from "../records/system-bucket.js";
import { REQUESTS_AT_ONCE } from "../wire/backend.js";
import { removeIfExpired } from "./removal.js";

const TIME_DIGITS = 16;
const MAX_DUE_AT_ONCE = 1000;
/** How far another gateway's clock may be ahead of ours. */
const CLOCK_SKEW_MS = 2000;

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

/** Indexes the object before `write` stores it. */
export async function withExpiry<Result>(
  gateway: Gateway,
  object: ObjectRef,
  deleteAt: number | undefined,
  write: () => Promise<Result>,
): Promise<Result> {
  if (deleteAt === undefined) return write();
  await gateway.capabilities.requireTimedDelete();
  // There a marker replaces the null version, so one that covered a newer write could not be taken back.
  if (object.bucket.settings.versioning === "Suspended") await gateway.capabilities.requireConditionsIn(object.bucket);
  await addEntry(gateway, object, deleteAt);
  try {
    return await write();
  } finally {
    // If the write outlasted its time, the first entry may have been used up before there was an object.
    if (deleteAt <= Date.now() + CLOCK_SKEW_MS) await addEntry(gateway, object, deleteAt);
  }
}

async function dueNames(system: SystemBucket, folder: string, limit: number): Promise<string[]> {
  const isDue = (name: string): boolean => Number.parseInt(name, 10) <= Date.now();
  if (!(await system.list(folder, { limit: 1 })).some(isDue)) return [];
  return (await system.list(folder, { limit })).filter(isDue);
}

/** Tells which keys of a bucket may hold an expired object. Undefined if none does. */
export async function findSuspects(
  { system }: Gateway,
  bucket: Bucket,
): Promise<((key: string) => boolean) | undefined> {
  const names = await dueNames(system, folderOf(bucket), MAX_DUE_AT_ONCE);
  if (names.length === 0) return undefined;
  if (names.length === MAX_DUE_AT_ONCE) return () => true;
  const hashes = new Set(names.map((name) => name.split(".")[1]));
  return (key) => hashes.has(hashOf(key));
}

async function removeDue(gateway: Gateway, folder: string, limit: number): Promise<boolean> {
  const { system } = gateway;
  const names = await dueNames(system, folder, limit + 1);
  // Two entries for one key must not each add a delete marker.
  const removals = new Map<string, Promise<void>>();
  const remove = async (name: string): Promise<void> => {
    const object = await system.get<ObjectRef>(folder + name);
    if (!object) return;
    const id = `${object.bucket.id}/${object.key}`;
    if (!removals.has(id)) removals.set(id, removeIfExpired(gateway, object));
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
  return removeDue(gateway, ALL_BUCKETS, limit);
}

export async function removeAllExpired(gateway: Gateway, bucket: Bucket): Promise<void> {
  for (let more = true; more; ) more = await removeDue(gateway, folderOf(bucket), MAX_DUE_AT_ONCE);
}
