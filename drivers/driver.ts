import type { BucketStorage } from "./contract/buckets.js";
import type { ObjectStorage } from "./contract/objects.js";
import type { RecordStorage } from "./contract/records.js";
import type { Upkeep } from "./contract/upkeep.js";
import type { UploadStorage } from "./contract/uploads.js";

export type { Deleted, NewBucket, Written } from "../src/base/model.js";
export type * from "./contract/buckets.js";
export type * from "./contract/listing.js";
export type * from "./contract/objects.js";
export type * from "./contract/records.js";
export type * from "./contract/upkeep.js";
export type * from "./contract/uploads.js";

/**
 * Storage, as the rest of the server sees it. A method resolves only when its change is durable, and rejects with a
 * `StoreError`. Names arrive validated and callers arrive authorised. A caller names only the parts that it uses.
 */
export interface Driver extends Upkeep, BucketStorage, ObjectStorage, UploadStorage, RecordStorage {}
