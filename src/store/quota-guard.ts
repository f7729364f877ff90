/** Refuses a write that cannot fit before its body is read. The FS driver judges it again, exactly, in its commit. */
import type { Driver, ObjectRef, UploadRef } from "../../drivers/driver.js";
import type { Registry } from "../access/registry.js";
import { closeBody, limitSize, toSource } from "../base/bytes.js";
import { DamageError, hasCode } from "../base/errors.js";
import { type Bucket, NULL_VERSION, type Usage } from "../base/model.js";
import type { Payload } from "../base/payload.js";
import { exceededUnit, type Quota, quotaExceeded, quotasOn } from "../base/quotas.js";
import { rangeLength } from "../base/ranges.js";
import { QuotaMeter, RECOUNT_MS } from "./quota-meter.js";

/** A refusal rests on a count no older than this, so that deleting makes room soon. */
const RECOUNT_TO_REFUSE_MS = 1000;

/** Estimates that writes were added to. They are too high where a write replaced an object. */
const raised = new WeakSet<Usage>();

interface Write<Result> {
  /** Undefined when only the payload's end will tell. */
  bytes: number | undefined;
  objects: number;
  replaced(): Promise<Usage>;
  payload?: Payload;
  run(payload: Payload): Promise<Result>;
}

async function sizeOf(driver: Driver, object: ObjectRef): Promise<number | undefined> {
  try {
    return (await driver.readObject(object, { headOnly: true })).info.size;
  } catch (error) {
    if (hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed")) return undefined;
    // Its size is not known here, so the commit has to judge.
    if (error instanceof DamageError) return Number.POSITIVE_INFINITY;
    throw error;
  }
}

async function replacedObject(driver: Driver, { bucket, key }: ObjectRef): Promise<Usage> {
  const { versioning } = bucket.settings;
  const current = await sizeOf(driver, { bucket, key });
  const destroyed =
    versioning === "Suspended" ? await sizeOf(driver, { bucket, key, versionId: NULL_VERSION }) : current;
  return { objects: Number(current !== undefined), bytes: versioning === "Enabled" ? 0 : (destroyed ?? 0) };
}

async function replacedPart(driver: Driver, upload: UploadRef, number: number): Promise<Usage> {
  const [part] = await driver.listParts(upload, { after: number - 1, limit: 1 });
  return { objects: 0, bytes: part?.number === number ? part.size : 0 };
}

/** Throws, or returns the bytes that the write may have and the estimate that it will add to. */
async function admit(meter: QuotaMeter, quota: Quota, write: Write<unknown>): Promise<{ room: number; used: Usage }> {
  const { bytes, objects } = write;
  const roomAfter = (used: Usage): number => Math.max(0, (quota.bytes ?? Number.POSITIVE_INFINITY) - used.bytes);
  let used = await meter.used(quota, RECOUNT_MS);
  if (bytes !== undefined && !exceededUnit(quota, used, { bytes, objects })) return { room: roomAfter(used), used };
  const replaced = await write.replaced();
  const growth = { bytes: (bytes ?? 0) - replaced.bytes, objects: objects - replaced.objects };
  const inDoubt = raised.has(used) && exceededUnit(quota, used, growth) !== undefined;
  used = await meter.used(quota, inDoubt ? 0 : RECOUNT_TO_REFUSE_MS);
  const unit = exceededUnit(quota, used, growth);
  if (unit) throw quotaExceeded(quota, unit);
  return { room: roomAfter(used) + replaced.bytes, used };
}

async function guard<Result extends { size: number }>(
  meter: QuotaMeter,
  quotas: Quota[],
  write: Write<Result>,
): Promise<Result> {
  let { payload } = write;
  const estimates: Usage[] = [];
  try {
    for (const quota of quotas) {
      const { room, used } = await admit(meter, quota, write);
      estimates.push(used);
      if (payload && payload.size === undefined)
        payload = { ...payload, body: limitSize(toSource(payload.body), room, () => quotaExceeded(quota, "bytes")) };
    }
  } catch (error) {
    closeBody(payload?.body);
    throw error;
  }
  const result = await write.run(payload as Payload);
  // A part joins the estimate when its upload completes.
  if (write.objects === 0) return result;
  for (const used of estimates) {
    raised.add(used);
    used.bytes += result.size;
    used.objects += write.objects;
  }
  return result;
}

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

/** Every API writes through this, so none can pass a quota by. */
export function withQuotas(driver: Driver, registry: Registry): Driver {
  const meter = new QuotaMeter(driver);
  const guarded = <Result extends { size: number }>(bucket: Bucket, write: Write<Result>): Promise<Result> => {
    const quotas = quotasOn(registry.quotas(), bucket);
    return quotas.length === 0 ? write.run(write.payload as Payload) : guard(meter, quotas, write);
  };
  return {
    ...boundMethods(driver),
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
        replaced: () => replacedObject(driver, upload),
        run: () => driver.completeUpload(upload, completion),
      }),
  };
}
