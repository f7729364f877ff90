import { hasCode } from "../../src/base/errors.js";
import type { Log } from "../../src/base/log.js";
import type { Driver } from "../driver.js";
import { BucketDirectory } from "./buckets/buckets.js";
import { BucketKeeper } from "./buckets/keeper.js";
import { UsageCounter } from "./buckets/usage.js";
import type { Gateway } from "./gateway.js";
import { probeHealth } from "./health.js";
import type { S3Link } from "./link.js";
import { changeControls } from "./objects/controls.js";
import { copyObject } from "./objects/copying.js";
import { deleteObject } from "./objects/deleting.js";
import { removeExpired } from "./objects/expiry.js";
import { Inspector } from "./objects/inspector.js";
import { listObjects } from "./objects/listing.js";
import { removeAllExpired } from "./objects/purging.js";
import { readObject } from "./objects/reading.js";
import { RemovalNotices } from "./objects/removal-notices.js";
import { listShownVersions } from "./objects/shown-versions.js";
import { putObject } from "./objects/writing.js";
import { Capabilities } from "./probes/capabilities.js";
import { DigestChecks } from "./probes/digest-checks.js";
import { Records } from "./records/records.js";
import { SystemBucket } from "./records/system-bucket.js";
import { SystemHome } from "./records/system-home.js";
import { completeUpload } from "./uploads/completion.js";
import { listParts } from "./uploads/part-listing.js";
import { copyPart, putPart } from "./uploads/parts.js";
import { abortAllIfEmpty, abortUpload, createUpload, getUpload, listUploads } from "./uploads/uploads.js";
import { Backend } from "./wire/backend.js";

const ALL_NAMES = { prefix: "", after: "", limit: Number.POSITIVE_INFINITY };

/** Another S3 service, for one thread. It keeps no state that a restart could lose. */
export function openS3Driver({ options, control, changes }: S3Link, log: Log): Driver {
  const backend = new Backend(options, log);
  const home = new SystemHome(backend, log);
  const capabilities = new Capabilities(backend, home);
  const digests = new DigestChecks(backend, home);
  const system = new SystemBucket(backend, home, capabilities, digests);
  const gateway: Gateway = {
    backend,
    system,
    control,
    capabilities,
    digests,
    notices: new RemovalNotices(system, options.timeoutSeconds * 1000),
    inspector: new Inspector(),
  };
  const buckets = new BucketDirectory(backend, system, changes.subarray(0, 1));
  const keeper = new BucketKeeper(backend, system, buckets);
  const records = new Records(system, changes.subarray(1));
  const usage = new UsageCounter(gateway);
  let probing: Promise<void> | undefined;

  return {
    checkHealth() {
      probing ??= probeHealth(backend, home).finally(() => {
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
    createBucket: (bucket) => keeper.create(bucket),
    async deleteBucket(bucket) {
      const remove = (): Promise<void> => abortAllIfEmpty(gateway, bucket).then(() => keeper.delete(bucket));
      try {
        await remove();
      } catch (error) {
        if (!hasCode(error, "BucketNotEmpty")) throw error;
        await removeAllExpired(gateway, bucket);
        await remove();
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
    listVersions: listShownVersions.bind(null, gateway),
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
