import { hasCode, StoreError } from "../../src/base/errors.js";
import { ROOT_ACCOUNT } from "../../src/base/model.js";
import { compareNames } from "../../src/base/names.js";
import type { Driver } from "../driver.js";
import { call } from "./call.js";
import { accountUsage, allBuckets, bucketUsage, listDetailed, listObjects } from "./listing.js";
import type { OutsideLink } from "./protocol.js";
import { readObject } from "./reading.js";
import { copyObject, putObject, refuseConditions, refuseVersion, unsupported } from "./writing.js";

const lacks = (what: string) => (): Promise<never> => Promise.reject(unsupported(what));

/** Presents an outside module as a typed driver. Its API has no accounts, so every bucket is the root account's. */
export function openOutsideDriver(link: OutsideLink): Driver {
  return {
    checkHealth: async () => void (await allBuckets(link)),
    close: async () => link.control.close(),

    async listBuckets(account, { prefix, after, limit }) {
      if (account !== ROOT_ACCOUNT) return [];
      return (await allBuckets(link))
        .filter(({ name }) => name.startsWith(prefix) && compareNames(name, after) > 0)
        .sort((left, right) => compareNames(left.name, right.name))
        .slice(0, limit);
    },
    findBucket: async (name) => (await allBuckets(link)).find((bucket) => bucket.name === name),
    async createBucket({ account, name, settings, limit }) {
      if (account !== ROOT_ACCOUNT) throw unsupported("accounts other than root");
      if (Object.values(settings).some((value) => value !== undefined)) throw unsupported("bucket settings");
      const buckets = await allBuckets(link);
      const existing = buckets.find((bucket) => bucket.name === name);
      if (existing) return { bucket: existing, created: false };
      if (buckets.length >= limit) throw new StoreError("TooManyBuckets");
      await call(link, "container_create", [name, {}]);
      return { bucket: { id: name, account, name, created: Date.now(), settings }, created: true };
    },
    deleteBucket: async ({ name }) => void (await call(link, "container_delete", [name])),
    bucketUsage: (bucket) => bucketUsage(link, bucket),

    currentSettings: async (bucket) => bucket.settings,
    listLifecycleBuckets: async () => [],
    listVersions: lacks("versions"),
    changeControls: lacks("tags, ACLs and locks"),
    listObjects: (bucket, query) => (query.detailed ? listDetailed : listObjects)(link, bucket, query),
    readObject: (object, options) => readObject(link, object, options),
    putObject: (object, payload, options) => putObject(link, object, payload, options),
    copyObject: (source, target, options) => copyObject(link, source, target, options),
    async deleteObject(object, options) {
      const { bucket, key } = object;
      refuseVersion(object);
      refuseConditions(options);
      await call(link, "file_delete", [bucket.name, key]).catch((error: unknown) => {
        if (!hasCode(error, "NoSuchKey")) throw error;
      });
      return {};
    },

    updateBucket: lacks("bucket settings"),
    accountUsage: (account) => accountUsage(link, account),
    removeExpired: async () => false,
    getRecord: async () => undefined,
    changeRecord: lacks("records"),
    listRecords: async () => [],

    createUpload: lacks("multipart uploads"),
    getUpload: lacks("multipart uploads"),
    listUploads: lacks("multipart uploads"),
    putPart: lacks("multipart uploads"),
    copyPart: lacks("multipart uploads"),
    listParts: lacks("multipart uploads"),
    completeUpload: lacks("multipart uploads"),
    abortUpload: lacks("multipart uploads"),
  };
}
