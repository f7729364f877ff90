import { StoreError } from "../base/errors.js";
import type { Bucket, ObjectInfo, Permission, Upload } from "../base/model.js";
import { aclGives, objectOwner } from "./acl.js";
import type { Action } from "./actions.js";
import type { Caller } from "./caller.js";
import { limitsAdmit } from "./key-limits.js";
import { policyOf } from "./policy/policy.js";

export { callerOf } from "./caller.js";
export type { Action, Caller };

/** With no bucket, the caller's own account. */
export interface Resource {
  bucket?: Bucket;
  key?: string;
  versionId?: string;
  object?: ObjectInfo;
  upload?: Upload;
  /** What a listing would have to cover, where the request is not itself that listing. */
  prefix?: string;
  /** The action is part of writing a new object, such as giving it an ACL. */
  creating?: boolean;
}

const BY_BUCKET_ACL: Partial<Record<Action, Permission>> = {
  ListBucket: "READ",
  ListBucketVersions: "READ",
  ListBucketMultipartUploads: "READ",
  PutObject: "WRITE",
  DeleteObject: "WRITE",
  GetBucketAcl: "READ_ACP",
  PutBucketAcl: "WRITE_ACP",
};

/** These are for an object's owner to give, who need not be the bucket's. */
const BY_OBJECT_ACL: Partial<Record<Action, Permission>> = {
  GetObject: "READ",
  GetObjectVersion: "READ",
  GetObjectAcl: "READ_ACP",
  GetObjectVersionAcl: "READ_ACP",
  PutObjectAcl: "WRITE_ACP",
  PutObjectVersionAcl: "WRITE_ACP",
};

/** No policy can lock the owner out of mending it. */
const ALWAYS_THE_OWNERS = new Set<Action>(["GetBucketPolicy", "PutBucketPolicy", "DeleteBucketPolicy"]);

export const isOpenToInitiator = (action: Action): boolean =>
  action === "AbortMultipartUpload" || action === "ListMultipartUploadParts";

export const heedsObjectAcl = (action: Action, { settings }: Bucket): boolean =>
  BY_OBJECT_ACL[action] !== undefined && settings.ownership !== "BucketOwnerEnforced";

/** The one place that decides who may do what. */
export function isAllowed(caller: Caller, action: Action, resource: Resource): boolean {
  const { bucket, object } = resource;
  const account = caller.key?.account.name;
  if (caller.key?.limits && !limitsAdmit(caller.key.limits, action, bucket)) return false;
  if (bucket === undefined) return account !== undefined;
  const { settings } = bucket;
  const ownsBucket = account === bucket.account;
  if (ownsBucket && settings.policy === undefined && object?.attributes.owner === undefined) return true;
  if (ownsBucket && ALWAYS_THE_OWNERS.has(action)) return true;

  const policy = policyOf(bucket);
  const effect = policy?.effect({ caller, action, resource });
  if (effect === "Deny") return false;
  const restricted = policy?.isPublic && settings.publicAccessBlock?.restrictPublicBuckets;
  const givenByBucket = ownsBucket || (effect === "Allow" && !restricted);

  // An account chooses the ACL of what it writes. Anonymous writers own nothing, and need leave.
  if (resource.creating && action === "PutObjectAcl")
    return account !== undefined || givenByBucket || aclGives(settings.grants, account, "WRITE", settings);

  if (resource.creating && action === "PutObjectTagging" && aclGives(settings.grants, account, "WRITE", settings))
    return true;

  const onObject = BY_OBJECT_ACL[action];
  if (onObject) {
    const owner = objectOwner(bucket, object?.attributes.owner);
    if (account === owner || (givenByBucket && owner === bucket.account)) return true;
    return aclGives(object?.attributes.grants, account, onObject, settings);
  }
  if (givenByBucket) return true;
  if (isOpenToInitiator(action)) return account !== undefined && account === resource.upload?.initiator;
  const onBucket = BY_BUCKET_ACL[action];
  return onBucket !== undefined && aclGives(settings.grants, account, onBucket, settings);
}

/** False if the caller may do this to no key of the bucket, which can be told before the keys are known. */
export function mightBeAllowed(caller: Caller, action: Action, bucket: Bucket): boolean {
  const account = caller.key?.account.name;
  if (account === bucket.account || policyOf(bucket)?.mightAllow(caller, action)) return true;
  const permission = BY_BUCKET_ACL[action];
  return permission !== undefined && aclGives(bucket.settings.grants, account, permission, bucket.settings);
}

export function authorize(caller: Caller, action: Action, resource: Resource): void {
  if (!isAllowed(caller, action, resource)) throw new StoreError("AccessDenied");
}

/** Whether the decision can be made only with the object's tags at hand. */
export function dependsOnTags(action: Action, bucket: Bucket): boolean {
  return policyOf(bucket)?.asksForExistingTags(action) ?? false;
}
