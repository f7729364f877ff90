import type { WriteConditions } from "../../src/base/conditions.js";
import type { Bucket, Checksum, ObjectAttributes, Part, Upload, Written } from "../../src/base/model.js";
import type { Payload } from "../../src/base/payload.js";
import type { ByteRange } from "../../src/base/ranges.js";
import type { ListQuery, Page } from "./listing.js";
import type { CopySource, ObjectRef } from "./objects.js";

export interface UploadRef {
  bucket: Bucket;
  key: string;
  uploadId: string;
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

export interface UploadStorage {
  createUpload(object: ObjectRef, upload: NewUpload): Promise<string>;
  getUpload(upload: UploadRef): Promise<Upload>;
  /** In order of key, then of start. With `afterUploadId` the later uploads of the key `after` come too. */
  listUploads(bucket: Bucket, query: UploadQuery): Promise<Page<Upload>>;
  putPart(upload: UploadRef, number: number, payload: Payload): Promise<Part>;
  copyPart(upload: UploadRef, number: number, source: CopySource, range: ByteRange | undefined): Promise<Part>;
  listParts(upload: UploadRef, query: { after: number; limit: number }): Promise<Part[]>;
  completeUpload(upload: UploadRef, completion: Completion): Promise<Written>;
  abortUpload(upload: UploadRef): Promise<void>;
}
