import { hasCode } from "../../src/base/errors.js";
import type { Driver } from "../driver.js";
import { BucketDirectory } from "./buckets/buckets.js";
import { UsageCounter } from "./buckets/usage.js";
import { Capabilities } from "./capabilities.js";
import type { Gateway } from "./gateway.js";
import { probeHealth } from "./health.js";
import type { S3Link } from "./link.js";
import { changeControls } from "./objects/controls.js";
import { copyObject } from "./objects/copying.js";
import { deleteObject } from "./objects/deleting.js";
import { removeAllExpired, removeExpired } from "./objects/expiry.js";
import { Inspector } from "./objects/inspector.js";
import { listObjects } from "./objects/listing.js";
import { readObject } from "./objects/reading.js";
import { listVersions } from "./objects/version-listing.js";
import { putObject } from "./objects/writing.js";
import { Records } from "./records/records.js";
import { SystemBucket } from "./records/system-bucket.js";
import { completeUpload } from "./uploads/completion.js";
import { copyPart, listParts, putPart } from "./uploads/parts.js";
import { abortUpload, createUpload, getUpload, listUploads } from "./uploads/uploads.js";
import { Backend } from "./wire/backend.js";

const ALL_NAMES = { prefix: "", after: "", limit: Number.POSITIVE_INFINITY };

/** Another S3 service, for one thread. It keeps no state that a restart could lose. */
export function openS3Driver({ options, control, changes }: S3Link): Driver {
  const backend = new Backend(options);
  const system = new SystemBucket(backend);
  const gateway: Gateway = {
    backend,
    system,
    control,
    capabilities: new Capabilities(backend, system),
    inspector: new Inspector(),
  };
  const buckets = new BucketDirectory(backend, system, changes.subarray(0, 1));
  const records = new Records(system, changes.subarray(1));
  const usage = new UsageCounter(gateway);
  let probing: Promise<void> | undefined;

  return {
    checkHealth() {
      probing ??= probeHealth(gateway).finally(() => {
        probing = undefined;
      });
      return probing;
    },
    async close() {
      backend.close();
      control.close();
    },
    listBuckets: (account, query) => buckets.list(account, query),
    findBucket: (name, account) => buckets.find(name, account),
    createBucket: (bucket) => buckets.create(bucket),
    async deleteBucket(bucket) {
      try {
        await buckets.delete(bucket);
      } catch (error) {
        if (!hasCode(error, "BucketNotEmpty")) throw error;
        await removeAllExpired(gateway, bucket);
        await buckets.delete(bucket);
      }
    },
    bucketUsage: (bucket) => usage.count(bucket),
    updateBucket: (bucket, change) => buckets.update(bucket, change),
    accountUsage: async (account) => usage.total(await buckets.list(account, ALL_NAMES)),
    removeExpired: removeExpired.bind(null, gateway),
    getRecord: (name) => records.get(name),
    changeRecord: (name, change) => records.change(name, change),
    listRecords: (query) => records.list(query),
    currentSettings: (bucket) => buckets.currentSettings(bucket),
    listLifecycleBuckets: async () => [],
    listVersions: listVersions.bind(null, backend),
    changeControls: changeControls.bind(null, gateway),
    listObjects: listObjects.bind(null, gateway),
    readObject: readObject.bind(null, gateway),
    putObject: putObject.bind(null, gateway),
    copyObject: copyObject.bind(null, gateway),
    deleteObject: deleteObject.bind(null, gateway),
    createUpload: createUpload.bind(null, gateway),
    getUpload: getUpload.bind(null, gateway),
    listUploads: listUploads.bind(null, gateway),
    putPart: putPart.bind(null, gateway),
    copyPart: copyPart.bind(null, gateway),
    listParts: listParts.bind(null, gateway),
    completeUpload: completeUpload.bind(null, gateway),
    abortUpload: abortUpload.bind(null, gateway),
  };
}
