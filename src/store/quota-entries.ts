/** Bounds open uploads and delete markers, which hold no bytes, on a driver that keeps no counts. */
import type { DeleteOptions, Driver, ObjectRef } from "../../drivers/driver.js";
import type { Bucket } from "../base/model.js";
import { overheadLimit, type Quota, quotaExceeded } from "../base/quotas.js";
import { admit, replacedObject, sizeOf } from "./quota-admission.js";
import { type QuotaMeter, RECOUNT_MS } from "./quota-meter.js";
import { UploadCounter } from "./quota-uploads.js";

/** What an open upload counts as, since its headers cannot be seen: the most that they can have. */
const UPLOAD_OVERHEAD_BYTES = 16 * 1024;

export function guardEntries(
  driver: Driver,
  meter: QuotaMeter,
  quotasOf: (bucket: Bucket) => Quota[],
): Pick<Driver, "createUpload" | "completeUpload" | "abortUpload" | "deleteObject"> {
  const uploads = new UploadCounter(driver);

  async function admitUpload(object: ObjectRef): Promise<void> {
    const quotas = quotasOf(object.bucket);
    const replaced = async () => ({ ...(await replacedObject(driver, object)), bytes: 0, isEntry: false });
    for (const quota of quotas) await admit(meter, quota, { bytes: 0, objects: 1, replaced });
    const [tightest] = quotas
      .filter(({ bytes }) => bytes !== undefined)
      .sort((a, b) => overheadLimit(a) - overheadLimit(b));
    if (tightest && !(await uploads.admit(object.bucket, Math.floor(overheadLimit(tightest) / UPLOAD_OVERHEAD_BYTES))))
      throw quotaExceeded(tightest, "overhead");
  }

  /** Whether the delete would add a marker that hides nothing, under a full quota. */
  async function onlyAdds(object: ObjectRef, { mustExist, ifLatest }: DeleteOptions): Promise<boolean> {
    if (!object.bucket.settings.versioning || object.versionId !== undefined || mustExist || ifLatest) return false;
    for (const quota of quotasOf(object.bucket)) {
      if (quota.bytes !== undefined && (await meter.used(quota, RECOUNT_MS)).bytes >= quota.bytes)
        return (await sizeOf(driver, object)) === undefined;
    }
    return false;
  }

  return {
    async createUpload(object, upload) {
      await admitUpload(object);
      return driver.createUpload(object, upload);
    },
    async completeUpload(upload, completion) {
      const written = await driver.completeUpload(upload, completion);
      uploads.release(upload.bucket);
      return written;
    },
    async abortUpload(upload) {
      await driver.abortUpload(upload);
      uploads.release(upload.bucket);
    },
    async deleteObject(object, options) {
      // A count that fails must not stop a delete.
      return (await onlyAdds(object, options).catch(() => false)) ? {} : driver.deleteObject(object, options);
    },
  };
}
