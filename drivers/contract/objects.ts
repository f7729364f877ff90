import type { Body } from "../../src/base/bytes.js";
import type { WriteConditions } from "../../src/base/conditions.js";
import type {
  Bucket,
  Checksum,
  Deleted,
  ObjectAttributes,
  ObjectControls,
  ObjectInfo,
  ObjectSummary,
  Part,
  VersionSummary,
  Written,
} from "../../src/base/model.js";
import type { Payload } from "../../src/base/payload.js";
import type { ByteRange, RangeRequest } from "../../src/base/ranges.js";
import type { ListQuery, Page } from "./listing.js";

export interface ObjectRef {
  bucket: Bucket;
  key: string;
  versionId?: string;
}

export interface ReadOptions {
  range?: RangeRequest;
  partNumber?: number;
  /** Describe the object and the selected range, and leave the body empty. */
  headOnly?: boolean;
  /** The caller needs `checksum`, even if the driver has to look for it. */
  withChecksum?: boolean;
  /** The caller needs the exact `tags`, or `grants`, even if the driver has to look for them. */
  withTags?: boolean;
  withGrants?: boolean;
  /** The caller needs `parts`. */
  withParts?: boolean;
}

export interface ObjectRead {
  info: ObjectInfo;
  /** Absent for the whole object. "unsatisfiable" is no error yet, since access and conditions are judged first. */
  range?: ByteRange | "unsatisfiable";
  /** The checksum of the part that was asked for. */
  partChecksum?: Checksum;
  /** Of a multipart object, if they were asked for and are known. */
  parts?: Pick<Part, "size" | "checksum">[];
  /** From a driver that knows the count and did not fetch the tags. */
  tagCount?: number;
  /** The bytes of the version that `info` describes, whatever happens to the key meanwhile. */
  body: Body;
}

export interface WriteOptions {
  attributes: ObjectAttributes;
  conditions?: WriteConditions;
}

export interface CopyOptions extends WriteOptions {
  /** Stands in for the source's. It must follow from the checksums of the source's parts. */
  checksum?: Checksum;
}

/** An object as the caller has seen it. If it has changed since, a copy fails with `ConditionalRequestConflict`. */
export interface CopySource extends ObjectRef {
  info: ObjectInfo;
}

export interface ControlChange {
  /** What is named is replaced; undefined removes it. */
  set: ObjectControls;
  bypassGovernance?: boolean;
}

export interface VersionQuery extends ListQuery {
  /** With it, the older versions of the key `after` come too. */
  afterVersionId?: string;
}

export interface DeleteOptions {
  /** Fail with `NoSuchKey` if there is no current object. A driver that cannot tell in the same step ignores it. */
  mustExist?: boolean;
  bypassGovernance?: boolean;
  /** Delete only if the key's latest version is still this one: a lifecycle rule judged it. */
  ifLatest?: Pick<VersionSummary, "versionId" | "etag" | "modified">;
  conditions?: WriteConditions;
}

export interface ObjectStorage {
  listObjects(bucket: Bucket, query: ListQuery): Promise<Page<ObjectSummary>>;
  /** By key, then newest first. */
  listVersions(bucket: Bucket, query: VersionQuery): Promise<Page<VersionSummary>>;
  /** A delete marker gives the error of `deleteMarkerError`. */
  readObject(object: ObjectRef, options: ReadOptions): Promise<ObjectRead>;
  putObject(object: ObjectRef, payload: Payload, options: WriteOptions): Promise<Written>;
  copyObject(source: CopySource, target: ObjectRef, options: CopyOptions): Promise<Written>;
  /** Changes the version that was seen, or fails with `ConditionalRequestConflict`. A lock cannot be weakened. */
  changeControls(object: CopySource, change: ControlChange): Promise<void>;
  /** Refuses a locked version. Succeeds if there is nothing to delete. */
  deleteObject(object: ObjectRef, options: DeleteOptions): Promise<Deleted>;
  /** Deletes up to `limit` objects whose `deleteAt` has come. Returns whether more are due. */
  removeExpired(limit: number): Promise<boolean>;
}
