import type { Accounts } from "../../access/accounts.js";
import {
  type AclOwners,
  checkGrants,
  findGrantee,
  GROUP_URIS,
  isPrivate,
  objectOwner,
  privateGrants,
} from "../../access/acl.js";
import { hasCode, messageOf, StoreError } from "../../base/errors.js";
import type { Grant, HeaderMap, Permission } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import { readDocument } from "../body/payload.js";
import type { BucketCall, ReadCall } from "../call.js";
import { grantsFromHeaders } from "../headers/acl.js";
import { addVersion } from "../headers/reply.js";
import { accountXml, emptyResponse, xmlResponse } from "../xml/documents.js";
import { malformed, parseXml, type XmlElement } from "../xml/reader.js";
import { currentSettings } from "./configuration.js";
import { describeOnly } from "./controls.js";

const MAX_ACL_BYTES = 64 * 1024;
const PERMISSIONS = ["READ", "WRITE", "READ_ACP", "WRITE_ACP", "FULL_CONTROL"];
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const NAMED_BY = new Map<string | undefined, "ID" | "URI" | "EmailAddress">([
  ["CanonicalUser", "ID"],
  ["Group", "URI"],
  ["AmazonCustomerByEmail", "EmailAddress"],
]);

function grantXml(accounts: Accounts, { to, permission }: Grant): string {
  const [type, identity] =
    "group" in to
      ? ["Group", leaf("URI", GROUP_URIS[to.group])]
      : ["CanonicalUser", leaf("ID", to.account) + leaf("DisplayName", accounts.describe(to.account).displayName)];
  return branch("Grant", `<Grantee ${XSI} xsi:type="${type}">${identity}</Grantee>`, leaf("Permission", permission));
}

function aclResponse(call: BucketCall, owner: string, stored: Grant[] | undefined, headers?: HeaderMap): HttpResponse {
  const inForce = call.bucket.settings.ownership === "BucketOwnerEnforced" ? undefined : stored;
  const grants = inForce ?? privateGrants(owner);
  // Groups come first, so that public access is the first thing that a reader sees.
  const list = grants
    .toSorted((left, right) => Number("group" in right.to) - Number("group" in left.to))
    .map((grant) => grantXml(call.store.accounts, grant));
  return xmlResponse(
    "AccessControlPolicy",
    [accountXml(call, "Owner", owner), branch("AccessControlList", list)],
    headers,
  );
}

function parseGrant(accounts: Accounts, grant: XmlElement): Grant {
  const permission = grant.only("Grantee", "Permission").value("Permission")?.trim() ?? "";
  if (!PERMISSIONS.includes(permission)) throw malformed(`Permission must be one of: ${PERMISSIONS.join(", ")}.`);
  const grantee = grant.required("Grantee").only("ID", "DisplayName", "URI", "EmailAddress");
  const element = NAMED_BY.get(grantee.attributes.type);
  if (!element) throw malformed("A Grantee needs an xsi:type of CanonicalUser, Group or AmazonCustomerByEmail.");
  const kind = element.toLowerCase() as Lowercase<typeof element>;
  return {
    to: findGrantee(accounts, kind, grantee.required(element).text.trim()),
    permission: permission as Permission,
  };
}

function parseAcl(accounts: Accounts, bytes: Buffer, owner: string): Grant[] {
  try {
    const document = parseXml(bytes, "AccessControlPolicy").only("Owner", "AccessControlList");
    const stated = document.optional("Owner")?.only("ID", "DisplayName").value("ID")?.trim() ?? owner;
    if (stated !== owner) throw new StoreError("AccessDenied", "An ACL cannot change the owner.");
    const list = document.required("AccessControlList").only("Grant");
    return list.children.map((grant) => parseGrant(accounts, grant));
  } catch (error) {
    if (hasCode(error, "MalformedXML")) throw new StoreError("MalformedACLError", messageOf(error));
    throw error;
  }
}

async function requestedGrants({ store, http, signer }: BucketCall, owners: AclOwners): Promise<Grant[]> {
  const fromHeaders = grantsFromHeaders(store.accounts, http.headers, owners);
  const bytes = await readDocument(http, signer, { limit: MAX_ACL_BYTES });
  if (!fromHeaders) return parseAcl(store.accounts, bytes, owners.owner);
  if (bytes.length > 0) throw new StoreError("InvalidRequest", "An ACL goes in the headers or in the body, not both.");
  return fromHeaders;
}

export async function getBucketAcl(call: BucketCall): Promise<HttpResponse> {
  return aclResponse(call, call.bucket.account, (await currentSettings(call)).grants);
}

export async function putBucketAcl(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket } = call;
  const grants = await requestedGrants(call, { owner: bucket.account, bucketOwner: bucket.account });
  await store.driver.updateBucket(bucket, (settings) => {
    checkGrants(grants, settings);
    return { ...settings, grants: isPrivate(grants, bucket.account) ? undefined : grants };
  });
  return emptyResponse(200);
}

const versionHeader = ({ read }: ReadCall): HeaderMap => addVersion({}, read.info.versionId);

export function getObjectAcl(call: ReadCall): HttpResponse {
  const { owner, grants } = call.read.info.attributes;
  return aclResponse(call, objectOwner(call.bucket, owner), grants, versionHeader(call));
}

export async function putObjectAcl(call: ReadCall): Promise<HttpResponse> {
  const {
    store,
    bucket,
    object,
    read: { info },
  } = call;
  const owner = objectOwner(bucket, info.attributes.owner);
  const grants = await requestedGrants(call, { owner, bucketOwner: bucket.account });
  checkGrants(grants, bucket.settings);
  await store.driver.changeControls(
    { ...object, info },
    { set: { grants: isPrivate(grants, owner) ? undefined : grants } },
  );
  return emptyResponse(200, versionHeader(call));
}

export const withGrants = (): OpenOptions => ({ ...describeOnly(), withGrants: true });
