/** The things that are stored. Times are milliseconds since 1970; ETags have no quotes. */

import type { BucketSettings } from "./bucket-settings.js";

export type { BucketSettings };

/** Lower-case names. Values are byte strings, one character a byte, as they are on the wire. */
export type HeaderMap = Record<string, string>;

/** The headers that S3 keeps with an object. */
export const STORED_HEADERS = [
  "content-type",
  "cache-control",
  "content-disposition",
  "content-encoding",
  "content-language",
  "expires",
];

export const ROOT_ACCOUNT = "root";

export const CHECKSUM_BYTES = {
  CRC32: 4,
  CRC32C: 4,
  CRC64NVME: 8,
  MD5: 16,
  SHA1: 20,
  SHA256: 32,
  SHA512: 64,
  XXHASH64: 8,
  XXHASH3: 8,
  XXHASH128: 16,
};

export type ChecksumAlgorithm = keyof typeof CHECKSUM_BYTES;
export type ChecksumType = "FULL_OBJECT" | "COMPOSITE";

export interface Checksum {
  algorithm: ChecksumAlgorithm;
  type: ChecksumType;
  /** Base64. A composite one ends in `-` and the number of parts. */
  value: string;
}

export interface Tag {
  key: string;
  value: string;
}

export type Permission = "READ" | "WRITE" | "READ_ACP" | "WRITE_ACP" | "FULL_CONTROL";

export interface Grant {
  to: { account: string } | { group: "AllUsers" | "AuthenticatedUsers" | "LogDelivery" };
  permission: Permission;
}

export type RetentionMode = "GOVERNANCE" | "COMPLIANCE";

export interface Retention {
  mode: RetentionMode;
  until: number;
}

export interface Bucket {
  /** The driver's own handle. */
  id: string;
  account: string;
  name: string;
  created: number;
  settings: BucketSettings;
}

export interface Usage {
  objects: number;
  bytes: number;
}

export interface AccountUsage extends Usage {
  buckets: number;
}

/** Makes an object stand for other objects of its account, laid end to end. */
export type Manifest =
  | { kind: "dynamic"; container: string; prefix: string }
  /** The object's own bytes list the segments. Size and ETag are those of the whole. */
  | { kind: "static"; size: number; etag: string };

/** What can be changed on a stored version without making a new one. */
export interface ObjectControls {
  tags?: Tag[];
  /** Without any, the owner has full control. */
  grants?: Grant[];
  retention?: Retention;
  legalHold?: boolean;
}

/** What a writer chooses about an object. */
export interface ObjectAttributes extends ObjectControls {
  /** `content-type`, `cache-control` and the like. */
  headers: HeaderMap;
  /** User metadata, without any API's prefix. */
  metadata: HeaderMap;
  /** The owning account, where it is not the bucket's. */
  owner?: string;
  /** From this time on the object is gone, for reads, listings, counts and conditions. */
  deleteAt?: number;
  manifest?: Manifest;
  /** A label that changes nothing. Absent for `STANDARD`. */
  storageClass?: string;
}

export interface ObjectSummary {
  key: string;
  size: number;
  etag: string;
  modified: number;
  /** The owning account, where it is not the bucket's. */
  owner?: string;
  /** In a detailed listing. A driver may give them in any listing. */
  attributes?: ObjectAttributes;
  /** These two come from a driver whose listing has them at hand. */
  checksum?: Omit<Checksum, "value">;
  storageClass?: string;
}

export interface ObjectInfo extends ObjectSummary {
  /** Absent in a bucket that never had versioning. */
  versionId?: string;
  attributes: ObjectAttributes;
  checksum?: Checksum;
  /** Set when a multipart upload made the object. */
  multipart?: { uploadId?: string; parts: number };
}

/** The ID of a version that was written while versioning was not enabled. */
export const NULL_VERSION = "null";

export interface VersionSummary extends ObjectSummary {
  versionId: string;
  isLatest: boolean;
  deleteMarker: boolean;
}

export interface Upload {
  key: string;
  uploadId: string;
  initiated: number;
  /** The account that began it, where it is not the bucket's. */
  initiator?: string;
  /** The account that will own the object, where it is not the bucket's. */
  owner?: string;
  checksum?: Omit<Checksum, "value">;
  storageClass?: string;
}

export interface Part {
  number: number;
  size: number;
  etag: string;
  modified: number;
  checksum?: Checksum;
}

export interface NewBucket {
  account: string;
  name: string;
  settings: BucketSettings;
  /** Refuse with `BucketAlreadyExists` if another account has taken the name. */
  exclusive: boolean;
  /** Refuse with `TooManyBuckets` if the account already has this many. */
  limit: number;
}

export interface Written {
  etag: string;
  size: number;
  modified: number;
  versionId?: string;
  checksum?: Checksum;
}

export interface Deleted {
  /** The version that was removed, or the delete marker that was added. */
  versionId?: string;
  deleteMarker?: boolean;
}
