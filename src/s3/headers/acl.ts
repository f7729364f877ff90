/** ACLs as a request's headers state them. */

import type { Accounts } from "../../access/accounts.js";
import {
  type AclOwners,
  cannedGrants,
  checkAclsEnabled,
  checkGrants,
  findGrantee,
  isPrivate,
} from "../../access/acl.js";
import { authorize } from "../../access/evaluator.js";
import { StoreError } from "../../base/errors.js";
import type { Bucket, Grant, HeaderMap, ObjectAttributes, Permission } from "../../base/model.js";
import { fromByteString } from "../../http/url.js";
import type { ObjectCall } from "../call.js";
import { invalidArgument } from "../parameters.js";

const GRANT_HEADERS = Object.entries<Permission>({
  "x-amz-grant-read": "READ",
  "x-amz-grant-write": "WRITE",
  "x-amz-grant-read-acp": "READ_ACP",
  "x-amz-grant-write-acp": "WRITE_ACP",
  "x-amz-grant-full-control": "FULL_CONTROL",
});
const GRANTEE = /^(id|uri|emailaddress) ?= ?(?:"([^"]+)"|([^"]+))$/i;

const hasGrantHeader = (headers: HeaderMap): boolean => GRANT_HEADERS.some((row) => headers[row[0]] !== undefined);

function granteesIn(accounts: Accounts, header: string, value: string): Grant["to"][] {
  return fromByteString(value)
    .split(",")
    .map((entry) => {
      const [, kind, quoted, bare = ""] = GRANTEE.exec(entry.trim()) ?? [];
      if (!kind) throw invalidArgument(header, value, "A grantee is written as id=, emailAddress= or uri=.");
      return findGrantee(accounts, kind.toLowerCase() as "id" | "uri" | "emailaddress", quoted ?? bare);
    });
}

/** Undefined where the headers state no ACL. */
export function grantsFromHeaders(accounts: Accounts, headers: HeaderMap, owners: AclOwners): Grant[] | undefined {
  const canned = headers["x-amz-acl"];
  if (!hasGrantHeader(headers)) return canned ? cannedGrants(canned, owners) : undefined;
  if (canned) throw new StoreError("InvalidRequest", "A request cannot have both a canned ACL and grant headers.");
  return GRANT_HEADERS.flatMap(([header, permission]) => {
    const value = headers[header];
    return value === undefined ? [] : granteesIn(accounts, header, value).map((to) => ({ to, permission }));
  });
}

function ownerOfNew({ account, settings }: Bucket, writer: string | undefined, canned: string | undefined): string {
  const handedOver =
    settings.ownership === "BucketOwnerEnforced" ||
    (settings.ownership === "BucketOwnerPreferred" && canned === "bucket-owner-full-control");
  return handedOver ? account : (writer ?? account);
}

/** Whose a new object is, and its ACL. */
export function newObjectAccess(call: ObjectCall): Pick<ObjectAttributes, "owner" | "grants"> {
  const { store, bucket, caller } = call;
  const { headers } = call.http;
  const owner = ownerOfNew(bucket, caller.key?.account.name, headers["x-amz-acl"]);
  const access = owner === bucket.account ? {} : { owner };
  const grants = grantsFromHeaders(store.accounts, headers, { owner, bucketOwner: bucket.account });
  if (!grants) return access;
  authorize(caller, "PutObjectAcl", { bucket, key: call.object.key, creating: true });
  // Another account's "private" would keep the bucket's owner out, which a bucket without ACLs cannot do.
  if (headers["x-amz-acl"] === "private" && caller.key?.account.name !== bucket.account)
    checkAclsEnabled(bucket.settings);
  if (isPrivate(grants, owner)) return access;
  checkGrants(grants, bucket.settings);
  return { ...access, grants };
}
