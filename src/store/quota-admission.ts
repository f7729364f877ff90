/** Refuses a write that cannot fit before its body is read. The FS driver judges it again, exactly, in its commit. */
import type { Driver, ObjectRef, UploadRef } from "../../drivers/driver.js";
import { closeBody, limitSize, toSource } from "../base/bytes.js";
import { DamageError, hasCode } from "../base/errors.js";
import { NULL_VERSION, type Usage } from "../base/model.js";
import type { Payload } from "../base/payload.js";
import { ENTRY_BYTES, exceededUnit, type Growth, type Quota, quotaExceeded } from "../base/quotas.js";
import { type QuotaMeter, RECOUNT_MS, RECOUNT_TO_REFUSE_MS } from "./quota-meter.js";

/** Estimates that writes were added to. They are too high where a write replaced an object. */
const raised = new WeakSet<Usage>();

/** What a write takes the place of. */
interface Replaced extends Usage {
  isEntry: boolean;
}

export interface Write<Result> {
  /** Undefined when only the payload's end will tell. */
  bytes: number | undefined;
  objects: number;
  /** The upload that it completes has been admitted, and so it adds no entry. */
  completes?: boolean;
  replaced(): Promise<Replaced>;
  payload?: Payload;
  run(payload: Payload): Promise<Result>;
}

export async function sizeOf(driver: Driver, object: ObjectRef): Promise<number | undefined> {
  try {
    return (await driver.readObject(object, { headOnly: true })).info.size;
  } catch (error) {
    if (hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed")) return undefined;
    // Its size is not known here, so the commit has to judge.
    if (error instanceof DamageError) return Number.POSITIVE_INFINITY;
    throw error;
  }
}

export async function replacedObject(driver: Driver, { bucket, key }: ObjectRef): Promise<Replaced> {
  const { versioning } = bucket.settings;
  const current = await sizeOf(driver, { bucket, key });
  const destroyed =
    versioning === "Suspended" ? await sizeOf(driver, { bucket, key, versionId: NULL_VERSION }) : current;
  const isEntry = versioning !== "Enabled" && destroyed !== undefined;
  return { objects: Number(current !== undefined), bytes: isEntry ? destroyed : 0, isEntry };
}

export async function replacedPart(driver: Driver, upload: UploadRef, number: number): Promise<Replaced> {
  const [part] = await driver.listParts(upload, { after: number - 1, limit: 1 });
  const isEntry = part?.number === number;
  return { objects: 0, bytes: isEntry ? part.size : 0, isEntry };
}

/** Of the overhead, only the least that the current objects can have is known here. */
function unitPassed(quota: Quota, used: Usage, growth: Omit<Growth, "overhead">): ReturnType<typeof exceededUnit> {
  const overheadOf = ({ objects }: Usage): number => objects * ENTRY_BYTES;
  const overhead = growth.addsEntry ? overheadOf(growth) : 0;
  return exceededUnit(quota, { ...used, overhead: overheadOf(used) }, { ...growth, overhead });
}

/** Throws, or returns the bytes that the write may have and the estimate that it will add to. */
export async function admit(
  meter: QuotaMeter,
  quota: Quota,
  write: Omit<Write<unknown>, "run">,
): Promise<{ room: number; used: Usage }> {
  const { bytes, objects } = write;
  const addsEntry = !write.completes;
  const roomAfter = (used: Usage): number => Math.max(0, (quota.bytes ?? Number.POSITIVE_INFINITY) - used.bytes);
  let used = await meter.used(quota, RECOUNT_MS);
  if (bytes !== undefined && !unitPassed(quota, used, { bytes, objects, addsEntry }))
    return { room: roomAfter(used), used };
  const replaced = await write.replaced();
  const growth = {
    bytes: (bytes ?? 0) - replaced.bytes,
    objects: objects - replaced.objects,
    addsEntry: addsEntry && !replaced.isEntry,
  };
  const inDoubt = raised.has(used) && unitPassed(quota, used, growth) !== undefined;
  used = await meter.used(quota, inDoubt ? 0 : RECOUNT_TO_REFUSE_MS);
  const unit = unitPassed(quota, used, growth);
  if (unit) throw quotaExceeded(quota, unit);
  return { room: roomAfter(used) + replaced.bytes, used };
}

export async function guard<Result extends { size: number }>(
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
