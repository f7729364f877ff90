import { hashHex } from "../../../src/base/digests.js";
import { type Bucket, type Grant, NULL_VERSION, type ObjectInfo } from "../../../src/base/model.js";
import { bucketFolder } from "../buckets/records.js";
import type { SystemBucket } from "../records/system-bucket.js";

interface Version {
  info: ObjectInfo;
  nativeEtag: string;
  /** From the annex. */
  writeId?: string;
}

/** What no other write to the key shares. Without it, only the ETag and the time tell writes apart. */
export function uniqueIdOf({ info, writeId }: Version): string | undefined {
  return info.versionId && info.versionId !== NULL_VERSION ? info.versionId : writeId;
}

/** The name ties the record to one write, so a later object under the same key never finds it. */
function recordKey(bucket: Bucket, version: Version): string {
  const { key, modified } = version.info;
  return `${bucketFolder(bucket)}grants/${hashHex("sha256", JSON.stringify([key, version.nativeEtag, uniqueIdOf(version) ?? modified]))}`;
}

/** An ACL that was set after the write. It overrides the one in the annex. */
export function findLaterGrants(
  system: SystemBucket,
  bucket: Bucket,
  version: Version,
): Promise<{ grants?: Grant[] } | undefined> {
  return system.get(recordKey(bucket, version));
}

export function saveGrants(
  system: SystemBucket,
  bucket: Bucket,
  version: Version,
  grants: Grant[] | undefined,
): Promise<void> {
  return system.put(recordKey(bucket, version), { grants });
}
