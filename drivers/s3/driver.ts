import { closeBody } from "../../src/base/bytes.js";
import { StoreError } from "../../src/base/errors.js";
import type { Driver } from "../driver.js";
import { Backend } from "./backend.js";
import { BucketDirectory } from "./buckets.js";
import { Capabilities } from "./capabilities.js";
import { unavailable, unless } from "./errors.js";
import type { Gateway } from "./gateway.js";
import type { S3Link } from "./link.js";
import { listObjects } from "./listing.js";
import { readObject } from "./reading.js";
import { SystemBucket } from "./system-bucket.js";
import {
  abortUpload,
  completeUpload,
  copyPart,
  createUpload,
  getUpload,
  listParts,
  listUploads,
  putPart,
} from "./uploads.js";
import { UsageCounter } from "./usage.js";
import { copyObject, deleteObject, putObject } from "./writing.js";

const lacks = (what: string) => (): Promise<never> => Promise.reject(new StoreError("NotImplemented", what));

const HEALTH_TIMEOUT_MS = 2000;

/** Asks for a record that does not exist: a 404 shows that the backend is up and takes our key. */
async function probeHealth({ backend, system }: Gateway): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(unavailable("it stalled")), HEALTH_TIMEOUT_MS);
  });
  const asked = unless(
    ["NoSuchKey", "NoSuchBucket"],
    backend.send({ method: "GET", bucket: system.name, key: "health" }),
  );
  try {
    closeBody((await Promise.race([asked, overdue]))?.body);
  } finally {
    clearTimeout(timer);
  }
}

/** Another S3 service, for one thread. It keeps no state that a restart could lose. */
export function openS3Driver({ options, control, changes }: S3Link): Driver {
  const backend = new Backend(options);
  const system = new SystemBucket(backend);
  const gateway: Gateway = { backend, system, control, capabilities: new Capabilities(backend, system) };
  const buckets = new BucketDirectory(backend, system, changes);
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
    deleteBucket: (bucket) => buckets.delete(bucket),
    bucketUsage: (bucket) => usage.count(bucket),
    updateBucket: lacks("bucket settings"),
    accountUsage: lacks("account usage"),
    removeExpired: async () => false,
    getRecord: async () => undefined,
    changeRecord: lacks("records"),
    listRecords: async () => [],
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
