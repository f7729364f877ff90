/** Puts a driver's writes under the quotas. */
import type { Driver } from "../../drivers/driver.js";
import type { Registry } from "../access/registry.js";
import { hasCode, StoreError } from "../base/errors.js";
import type { Bucket, NewBucket } from "../base/model.js";
import type { Payload } from "../base/payload.js";
import { overheadLimit, type Quota, quotasOn, scopeName } from "../base/quotas.js";
import { rangeLength } from "../base/ranges.js";
import { guard, replacedObject, replacedPart, type Write } from "./quota-admission.js";
import { guardEntries } from "./quota-entries.js";
import { QuotaMeter } from "./quota-meter.js";

const BUCKET_BYTES = 1024;

/** A driver may be an instance of a class, whose methods spreading would lose. */
function boundMethods(driver: Driver): Driver {
  const methods: Record<string, unknown> = {};
  for (let level: object = driver; level && level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const name of Object.getOwnPropertyNames(level)) {
      const member: unknown = Reflect.get(driver, name);
      methods[name] = typeof member === "function" ? member.bind(driver) : member;
    }
  }
  return methods as unknown as Driver;
}

/** An account may have as many buckets as their rows and metadata would fill its room for overhead. */
async function createBucket(
  driver: Driver,
  quota: Quota | undefined,
  bucket: NewBucket,
): ReturnType<Driver["createBucket"]> {
  const limit = quota ? Math.floor(overheadLimit(quota) / BUCKET_BYTES) : bucket.limit;
  if (limit >= bucket.limit) return driver.createBucket(bucket);
  try {
    return await driver.createBucket({ ...bucket, limit });
  } catch (error) {
    if (!hasCode(error, "TooManyBuckets")) throw error;
    throw new StoreError("QuotaExceeded", `The account's quota of ${quota?.bytes} bytes allows ${limit} buckets.`);
  }
}

/** Every API writes through this, so none can pass a quota by. */
export function withQuotas(driver: Driver, registry: Registry): Driver {
  const meter = new QuotaMeter(driver);
  const quotasOf = (bucket: Bucket): Quota[] => quotasOn(registry.quotas(), bucket);
  const guarded = <Result extends { size: number }>(bucket: Bucket, write: Write<Result>): Promise<Result> => {
    const quotas = quotasOf(bucket);
    return quotas.length === 0 ? write.run(write.payload as Payload) : guard(meter, quotas, write);
  };
  // An upload's start and a delete have no body to spare the client, so a driver that judges its commits needs no help.
  const entries = driver.storedUsage ? undefined : guardEntries(driver, meter, quotasOf);
  return {
    ...boundMethods(driver),
    ...entries,
    createBucket: (bucket) =>
      createBucket(driver, registry.quotas().get(scopeName({ account: bucket.account })), bucket),
    putObject: (object, payload, options) =>
      guarded(object.bucket, {
        bytes: payload.size,
        objects: 1,
        payload,
        replaced: () => replacedObject(driver, object),
        run: (limited) => driver.putObject(object, limited, options),
      }),
    copyObject: (source, target, options) =>
      guarded(target.bucket, {
        bytes: source.info.size,
        objects: 1,
        replaced: () => replacedObject(driver, target),
        run: () => driver.copyObject(source, target, options),
      }),
    putPart: (upload, number, payload) =>
      guarded(upload.bucket, {
        bytes: payload.size,
        objects: 0,
        payload,
        replaced: () => replacedPart(driver, upload, number),
        run: (limited) => driver.putPart(upload, number, limited),
      }),
    copyPart: (upload, number, source, range) =>
      guarded(upload.bucket, {
        bytes: range ? rangeLength(range) : source.info.size,
        objects: 0,
        replaced: () => replacedPart(driver, upload, number),
        run: () => driver.copyPart(upload, number, source, range),
      }),
    completeUpload: (upload, completion) =>
      guarded(upload.bucket, {
        // A driver that keeps counts has counted the parts already.
        bytes: driver.storedUsage ? 0 : completion.parts.reduce((sum, { size }) => sum + size, 0),
        objects: 1,
        completes: true,
        replaced: () => replacedObject(driver, upload),
        run: () => (entries ?? driver).completeUpload(upload, completion),
      }),
  };
}
