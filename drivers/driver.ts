import type { Body } from "../src/base/bytes.js";
import type { WriteConditions } from "../src/base/conditions.js";
import type {
  AccountUsage,
  Bucket,
  BucketSettings,
  Checksum,
  Deleted,
  NewBucket,
  ObjectAttributes,
  ObjectControls,
  ObjectInfo,
  ObjectSummary,
  Part,
  Upload,
  Usage,
  VersionSummary,
  Written,
} from "../src/base/model.js";
import type { Payload } from "../src/base/payload.js";
import type { QuotaScope } from "../src/base/quotas.js";
import type { ByteRange, RangeRequest } from "../src/base/ranges.js";

export type { Deleted, NewBucket, Written };

/** Names in UTF-8 byte order that start with `prefix` and come after `after`. */
export interface NameQuery {
  prefix: string;
  after: string;
  limit: number;
}

/** Keys that have `delimiter` past the prefix are rolled up. A rolled-up prefix at or before `after` is left out. */
export interface ListQuery extends NameQuery {
  delimiter: string;
  /** The caller needs each object's attributes. */
  detailed?: boolean;
}

export interface Page<Item> {
  items: Item[];
  prefixes: string[];
  /** The last key or prefix of the page, if more follow. */
  next?: string;
}

export interface ObjectRef {
  bucket: Bucket;
  key: string;
  versionId?: string;
}

export interface UploadRef {
  bucket: Bucket;
  key: string;
  uploadId: string;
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

export interface NewUpload extends Pick<Upload, "initiator" | "checksum"> {
  attributes: ObjectAttributes;
}

export interface UploadQuery extends ListQuery {
  afterUploadId?: string;
}

export interface Completion {
  /** Already checked against `listParts`. One that has been replaced since gives `InvalidPart`. */
  parts: Part[];
  etag: string;
  checksum?: Checksum;
  conditions?: WriteConditions;
}

/** What the whole store holds, and the room that is left. */
export interface Space extends AccountUsage {
  /** With old versions and uploaded parts. */
  storedBytes: number;
  garbageFiles: number;
  diskBytes: number;
  /** Without the reserve. */
  freeBytes: number;
}

/** What is known of damage, and of the search for it. */
export interface Integrity {
  /** What is damaged now, as far as is known. */
  damaged: number;
  /** Findings since the server's start, and how many of them it has mended. */
  found: number;
  mended: number;
  /** Bodies of an older format, whose ranges cannot be checked until the scrub has read them. */
  uncheckedBodies: number;
  lastPass?: { started: number; ended: number };
  /** The pass that has begun, and the bytes that it has read. */
  pass?: { started: number; bytes: number };
  holdsDataSince?: number;
}

/** Reads everything that is stored, to find damage before a client does. */
export interface Scrub {
  integrity(): Integrity;
  /** Goes on with the pass for about so many bytes, or begins one. Resolves with the bytes that it took. */
  step(bytes: number): Promise<{ bytes: number; ended: boolean }>;
  /** Keeps the place for the next server. Not while a step runs. */
  pause(): Promise<void>;
}

/**
 * Storage, as the rest of the server sees it. A method resolves only when its change is durable, and rejects with a
 * `StoreError`. Names arrive validated and callers arrive authorised.
 */
export interface Driver {
  /** Rejects when the storage cannot serve. */
  checkHealth(): Promise<void>;
  /** Only where it takes no listing. */
  measureSpace?(): Promise<Space>;
  /** Where changes queue: tells `watcher` how many of this thread's wait to be synced, whenever that changes. */
  watchCommits?(watcher: (waiting: number) => void): void;
  /** Where the bytes are on our own disk. */
  readonly scrub?: Scrub;
  close(): Promise<void>;

  listBuckets(account: string, query: NameQuery): Promise<Bucket[]>;
  /** The account's own bucket of that name, else that of the account that took the name first. */
  findBucket(name: string, account: string | undefined): Promise<Bucket | undefined>;
  createBucket(bucket: NewBucket): Promise<{ bucket: Bucket; created: boolean }>;
  /** Unfinished uploads go with it. */
  deleteBucket(bucket: Bucket): Promise<void>;
  /** Atomic. `change` may be called again after a race, and may throw to refuse. */
  updateBucket(bucket: Bucket, change: (settings: BucketSettings) => BucketSettings): Promise<void>;
  /** The settings as they are now, with those that a backend keeps. `bucket.settings` may lag behind these. */
  currentSettings(bucket: Bucket): Promise<BucketSettings>;
  /** The buckets, of all accounts, whose lifecycle rules are ours to run. `after` is the ID of the last one seen. */
  listLifecycleBuckets(after: string | undefined, limit: number): Promise<Bucket[]>;
  bucketUsage(bucket: Bucket): Promise<Usage>;
  accountUsage(account: string): Promise<AccountUsage>;
  /** With old versions and parts. A driver that has this also holds each commit to the quotas. */
  storedUsage?(scope: QuotaScope): Promise<Usage>;

  listObjects(bucket: Bucket, query: ListQuery): Promise<Page<ObjectSummary>>;
  /** By key, then newest first. */
  listVersions(bucket: Bucket, query: VersionQuery): Promise<Page<VersionSummary>>;
  /** A delete marker gives the error of `deleteMarkerError`. */
  readObject(object: ObjectRef, options: ReadOptions): Promise<ObjectRead>;
  putObject(object: ObjectRef, payload: Payload, options: WriteOptions): Promise<Written>;
  copyObject(source: CopySource, target: ObjectRef, options: WriteOptions): Promise<Written>;
  /** Changes the version that was seen, or fails with `ConditionalRequestConflict`. A lock cannot be weakened. */
  changeControls(object: CopySource, change: ControlChange): Promise<void>;
  /** Refuses a locked version. Succeeds if there is nothing to delete. */
  deleteObject(object: ObjectRef, options: DeleteOptions): Promise<Deleted>;
  /** Deletes up to `limit` objects whose `deleteAt` has come. Returns whether more are due. */
  removeExpired(limit: number): Promise<boolean>;

  createUpload(object: ObjectRef, upload: NewUpload): Promise<string>;
  getUpload(upload: UploadRef): Promise<Upload>;
  /** In order of key, then of start. With `afterUploadId` the later uploads of the key `after` come too. */
  listUploads(bucket: Bucket, query: UploadQuery): Promise<Page<Upload>>;
  putPart(upload: UploadRef, number: number, payload: Payload): Promise<Part>;
  copyPart(upload: UploadRef, number: number, source: CopySource, range: ByteRange | undefined): Promise<Part>;
  listParts(upload: UploadRef, query: { after: number; limit: number }): Promise<Part[]>;
  completeUpload(upload: UploadRef, completion: Completion): Promise<Written>;
  abortUpload(upload: UploadRef): Promise<void>;

  /** Records are small JSON values of the server's own. One that another gateway changed may be two seconds old. */
  getRecord<Value>(name: string): Promise<Value | undefined>;
  /** Atomic, like `updateBucket`. Undefined stands for no record. Resolves with the new value. */
  changeRecord<Value>(
    name: string,
    change: (value: Value | undefined) => Value | undefined,
  ): Promise<Value | undefined>;
  listRecords<Value>(query: NameQuery): Promise<{ name: string; value: Value }[]>;
}
