/** Access control lists: what they may hold and what they give. */
import { StoreError } from "../base/errors.js";
import type { BucketSettings, Grant, Permission } from "../base/model.js";
import type { Accounts } from "./accounts.js";

const MAX_GRANTS = 100;

type Group = Extract<Grant["to"], { group: string }>["group"];

export const GROUP_URIS: Record<Group, string> = {
  AllUsers: "http://acs.amazonaws.com/groups/global/AllUsers",
  AuthenticatedUsers: "http://acs.amazonaws.com/groups/global/AuthenticatedUsers",
  LogDelivery: "http://acs.amazonaws.com/groups/s3/LogDelivery",
};

export interface AclOwners {
  owner: string;
  bucketOwner: string;
}

const toGroup = (group: Group, ...permissions: Permission[]): Grant[] =>
  permissions.map((permission) => ({ to: { group }, permission }));

export const privateGrants = (owner: string): Grant[] => [{ to: { account: owner }, permission: "FULL_CONTROL" }];

function sharedBy(canned: string, { owner, bucketOwner }: AclOwners): Grant[] {
  switch (canned) {
    case "private":
    case "aws-exec-read":
      return [];
    case "public-read":
      return toGroup("AllUsers", "READ");
    case "public-read-write":
      return toGroup("AllUsers", "READ", "WRITE");
    case "authenticated-read":
      return toGroup("AuthenticatedUsers", "READ");
    case "log-delivery-write":
      return toGroup("LogDelivery", "WRITE", "READ_ACP");
    case "bucket-owner-read":
      return owner === bucketOwner ? [] : [{ to: { account: bucketOwner }, permission: "READ" }];
    case "bucket-owner-full-control":
      return owner === bucketOwner ? [] : privateGrants(bucketOwner);
  }
  throw new StoreError("InvalidArgument", "There is no such canned ACL.", {
    details: { ArgumentName: "x-amz-acl", ArgumentValue: canned },
  });
}

export function cannedGrants(canned: string, owners: AclOwners): Grant[] {
  return [...privateGrants(owners.owner), ...sharedBy(canned, owners)];
}

export function findGrantee(accounts: Accounts, kind: "id" | "uri" | "emailaddress", text: string): Grant["to"] {
  if (kind === "emailaddress") {
    const account = accounts.findByEmail(text);
    if (!account) throw new StoreError("UnresolvableGrantByEmailAddress");
    return { account: account.name };
  }
  if (kind === "id" && accounts.has(text)) return { account: text };
  const group = kind === "uri" && (Object.keys(GROUP_URIS) as Group[]).find((name) => GROUP_URIS[name] === text);
  if (group) return { group };
  throw new StoreError("InvalidArgument", `There is no such ${kind === "id" ? "account" : "group"}: ${text}`);
}

const isToPublic = ({ to }: Grant): boolean => "group" in to && to.group !== "LogDelivery";

export const isPublicAcl = (grants: Grant[] = []): boolean => grants.some(isToPublic);

/** Whether it says what no ACL at all would. Such an ACL is not stored. */
export function isPrivate(grants: Grant[], owner: string): boolean {
  const [only, second] = grants;
  return !second && only?.permission === "FULL_CONTROL" && "account" in only.to && only.to.account === owner;
}

export function checkAclsEnabled({ ownership }: BucketSettings): void {
  if (ownership === "BucketOwnerEnforced") throw new StoreError("AccessControlListNotSupported");
}

/** Refuses an ACL that the bucket's settings rule out, for it or for an object in it. */
export function checkGrants(grants: Grant[], settings: BucketSettings): void {
  checkAclsEnabled(settings);
  if (grants.length > MAX_GRANTS)
    throw new StoreError("MalformedACLError", `An ACL may have at most ${MAX_GRANTS} grants.`);
  if (settings.publicAccessBlock?.blockPublicAcls && isPublicAcl(grants))
    throw new StoreError("AccessDenied", "The bucket's public access block forbids public ACLs.");
}

/** ACLs can be switched off only while the bucket's own gives nothing to others. */
export function checkOwnership({ ownership, grants }: BucketSettings, owner: string): void {
  if (ownership === "BucketOwnerEnforced" && grants?.some(({ to }) => !("account" in to) || to.account !== owner))
    throw new StoreError("InvalidBucketAclWithObjectOwnership");
}

/** `account` is undefined for an anonymous caller. */
export function aclGives(
  grants: Grant[] | undefined,
  account: string | undefined,
  needed: Permission,
  settings: BucketSettings,
): boolean {
  if (!grants || settings.ownership === "BucketOwnerEnforced") return false;
  return grants.some(({ to, permission }) => {
    if (permission !== needed && permission !== "FULL_CONTROL") return false;
    if ("account" in to) return to.account === account;
    if (settings.publicAccessBlock?.ignorePublicAcls) return false;
    return to.group === "AllUsers" || (to.group === "AuthenticatedUsers" && account !== undefined);
  });
}

/** Who owns an object now. `writer` is the owner that is stored with it. */
export function objectOwner(bucket: { account: string; settings: BucketSettings }, writer: string | undefined): string {
  return bucket.settings.ownership === "BucketOwnerEnforced" ? bucket.account : (writer ?? bucket.account);
}
