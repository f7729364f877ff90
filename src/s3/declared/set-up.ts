/** Makes the buckets that the configuration declares. It may run any number of times, and on many gateways at once. */
import { isDeepStrictEqual } from "node:util";
import { mapBounded } from "../../base/concurrency.js";
import { DamageError, messageOf, StoreError, toStoreError } from "../../base/errors.js";
import type { Bucket, BucketSettings } from "../../base/model.js";
import type { Store } from "../../store/store.js";
import { isPublicBucket } from "../operations/policy.js";
import { type DeclaredBucket, declaredPolicy, declaredSettings } from "./declaration.js";

const BUCKETS_AT_ONCE = 8;

interface Plan {
  declared: DeclaredBucket;
  existing: Bucket | undefined;
  changes: boolean;
}

/** Keeps the code, which tells a refusal from an outage. */
function blame({ name }: DeclaredBucket, thrown: unknown): StoreError {
  const { code, cause } = toStoreError(thrown);
  return new StoreError(code, `The declared bucket "${name}" cannot be set up: ${messageOf(thrown)}`, { cause });
}

/** Refuses what is wrong whatever the store holds. */
export function checkDeclarations(buckets: DeclaredBucket[]): void {
  for (const declared of buckets) {
    try {
      declaredSettings({}, declared);
    } catch (error) {
      throw blame(declared, error);
    }
  }
}

/** As they are stored, where an undefined member is none. */
const areSame = (left: BucketSettings, right: BucketSettings): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(left)), JSON.parse(JSON.stringify(right)));

async function planFor({ driver, accounts, log }: Store, declared: DeclaredBucket): Promise<Plan> {
  const { name, account } = declared;
  if (!accounts.has(account)) throw new StoreError("NoSuchAccount", `There is no account "${account}".`);
  // A PUT of it is refused, but settings that once started a server must go on doing so.
  const reason = declaredPolicy(declared)?.idleDeny();
  if (reason) log.warn({ bucket: name, reason }, "A declared bucket's policy has a Deny that protects nothing");
  const existing = await driver.findBucket(name, account);
  if (!existing) return { declared, existing, changes: true };
  if (existing.account !== account) {
    throw new StoreError("BucketAlreadyExists", `It belongs to the account "${existing.account}", not "${account}".`);
  }
  const old = await driver.currentSettings(existing);
  const settings = declaredSettings(old, declared);
  if (declared.public === false && declared.policy === undefined && isPublicBucket({ ...existing, settings })) {
    log.warn({ bucket: name }, 'A bucket that is declared with "public": false stays public by its own policy or ACL');
  }
  return { declared, existing, changes: !areSame(old, settings) };
}

async function checkRoom({ driver }: Store, plans: Plan[], maxBuckets: number): Promise<void> {
  const missing = plans.filter(({ existing }) => !existing).map(({ declared }) => declared);
  const namesOf = new Map<string, Set<string>>();
  for (const declared of missing) {
    const { account, name } = declared;
    const query = { prefix: "", after: "", limit: maxBuckets };
    const names = namesOf.get(account) ?? new Set((await driver.listBuckets(account, query)).map((held) => held.name));
    namesOf.set(account, names.add(name));
    if (names.size <= maxBuckets) continue;
    throw blame(
      declared,
      new StoreError("TooManyBuckets", `The account would pass maxBuckets, which is ${maxBuckets}.`),
    );
  }
}

async function carryOut({ driver, log }: Store, { declared, existing }: Plan, limit: number): Promise<void> {
  const { name, account } = declared;
  const { bucket, created } = existing
    ? { bucket: existing, created: false }
    : await driver.createBucket({ account, name, settings: declaredSettings({}, declared), exclusive: true, limit });
  // Whoever made it since the plan may not have given it these settings.
  if (!created) await driver.updateBucket(bucket, (old) => declaredSettings(old, declared));
  log.info({ bucket: name, account }, created ? "Made a declared bucket" : "Applied a declared bucket's settings");
}

/** Looks at every bucket before it changes the first. */
export async function setUpBuckets(store: Store, buckets: DeclaredBucket[], maxBuckets: number): Promise<void> {
  const planned = await mapBounded(buckets, BUCKETS_AT_ONCE, (declared) =>
    planFor(store, declared).catch((error: unknown) => {
      // The driver has reported it, and the other buckets can still be served.
      if (!(error instanceof DamageError)) throw blame(declared, error);
    }),
  );
  const plans = planned.filter((plan) => plan !== undefined);
  await checkRoom(store, plans, maxBuckets);
  await mapBounded(
    plans.filter(({ changes }) => changes),
    BUCKETS_AT_ONCE,
    (plan) => carryOut(store, plan, maxBuckets).catch((error: unknown) => Promise.reject(blame(plan.declared, error))),
  );
}
