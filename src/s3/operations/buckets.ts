import { isDeepStrictEqual } from "node:util";
import { checkGrants, checkOwnership, isPrivate } from "../../access/acl.js";
import { listVisibleBuckets } from "../../access/key-limits.js";
import { isoDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import type { Bucket, BucketSettings } from "../../base/model.js";
import { checkBucketName, isBucketName } from "../../base/names.js";
import { branch, escapeXml, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { BUCKET_ARN } from "../address.js";
import { readDocument } from "../body/payload.js";
import type { BucketCall, Call } from "../call.js";
import { grantsFromHeaders } from "../headers/acl.js";
import { unbuiltHeader } from "../headers/rules.js";
import { oneOf, wholeNumber } from "../parameters.js";
import { accountXml, emptyResponse, xmlResponse } from "../xml/documents.js";
import { decodeToken, encodeToken, MAX_PAGE } from "../xml/listing.js";
import { parseXml } from "../xml/reader.js";
import { MAX_BUCKET_TAGS, parseTags } from "../xml/tags.js";
import { OWNERSHIPS } from "./ownership.js";

const LOCK_HEADER = "x-amz-bucket-object-lock-enabled";
const NAMESPACE_HEADER = "x-amz-bucket-namespace";
const MAX_BUCKETS_PER_PAGE = 10_000;
const MAX_CONFIGURATION_BYTES = 128 * 1024;

/** Only signed calls are let through to the routes on an account. */
const accountOf = (call: Call): string => call.caller.key?.account.name as string;

export async function listBuckets(call: Call): Promise<HttpResponse> {
  const { store, query, settings } = call;
  const account = accountOf(call);
  const limit =
    wholeNumber("max-buckets", query.get("max-buckets"), { min: 1, max: MAX_BUCKETS_PER_PAGE }) ?? MAX_BUCKETS_PER_PAGE;
  const prefix = query.get("prefix") ?? "";
  const owner = { account, limits: call.caller.key?.limits };
  const buckets: Bucket[] = [];
  let more = (query.get("bucket-region") ?? settings.region) === settings.region;
  for (let after = decodeToken(query.get("continuation-token")) ?? ""; more && buckets.length <= limit; ) {
    const page = await listVisibleBuckets(store.driver, owner, { prefix, after, limit: MAX_PAGE });
    buckets.push(...page.filter((bucket) => isBucketName(bucket.name)));
    after = page.at(-1)?.name ?? "";
    more = page.length === MAX_PAGE;
  }
  const shown = buckets.slice(0, limit);
  return xmlResponse("ListAllMyBucketsResult", [
    accountXml(call, "Owner", account),
    branch(
      "Buckets",
      shown.map(({ name, created }) =>
        branch(
          "Bucket",
          leaf("Name", name),
          leaf("CreationDate", isoDate(created)),
          leaf("BucketRegion", settings.region),
          leaf("BucketArn", BUCKET_ARN + name),
        ),
      ),
    ),
    leaf("ContinuationToken", buckets.length > limit ? encodeToken(shown.at(-1)?.name) : undefined),
    leaf("Prefix", query.get("prefix")),
  ]);
}

function initialSettings(call: Call): BucketSettings {
  const { headers } = call.http;
  const owner = accountOf(call);
  const settings: BucketSettings = {};
  const ownership = oneOf("x-amz-object-ownership", headers["x-amz-object-ownership"], OWNERSHIPS);
  if (ownership) settings.ownership = ownership;
  const grants = grantsFromHeaders(call.store.accounts, headers, { owner, bucketOwner: owner });
  if (grants && !isPrivate(grants, owner)) {
    settings.grants = grants;
    checkOwnership(settings, owner);
    checkGrants(grants, settings);
  }
  const lock = oneOf(LOCK_HEADER, headers[LOCK_HEADER]?.toLowerCase(), ["true", "false"]);
  return lock === "true" ? { ...settings, versioning: "Enabled", objectLock: {} } : settings;
}

/** A server has one location. Clients name whichever region they were set up with, so any is taken to mean it. */
function tagsIn(document: Buffer): Pick<BucketSettings, "tags"> {
  if (document.length === 0) return {};
  const list = parseXml(document, "CreateBucketConfiguration").only("LocationConstraint", "Tags").optional("Tags");
  return list?.children.length ? { tags: parseTags(list, MAX_BUCKET_TAGS) } : {};
}

/** To create one's own bucket again succeeds, unless that would promise a setting which the bucket lacks. */
function requireSettings(held: BucketSettings, { objectLock, ...asked }: BucketSettings): void {
  const differs = ([name, value]: [string, unknown]): boolean =>
    !isDeepStrictEqual(held[name as keyof BucketSettings], value);
  if ((objectLock && !held.objectLock) || Object.entries(asked).some(differs))
    throw new StoreError("BucketAlreadyOwnedByYou", "You already have this bucket, with other settings.");
}

export async function createBucket(call: Call): Promise<HttpResponse> {
  const { store, http, signer, bucketName: name } = call;
  checkBucketName(name);
  if ((http.headers[NAMESPACE_HEADER] ?? "global") !== "global") throw unbuiltHeader(NAMESPACE_HEADER);
  const document = await readDocument(http, signer, { limit: MAX_CONFIGURATION_BYTES });
  const settings = { ...initialSettings(call), ...tagsIn(document) };
  const limit = call.settings.maxBuckets;
  const { bucket, created } = await store.driver.createBucket({
    account: accountOf(call),
    name,
    settings,
    exclusive: true,
    limit,
  });
  if (!created && Object.keys(settings).length > 0)
    requireSettings(await store.driver.currentSettings(bucket), settings);
  return emptyResponse(200, { location: `/${name}`, "x-amz-bucket-arn": BUCKET_ARN + name });
}

export function headBucket({ settings, bucket }: BucketCall): HttpResponse {
  return emptyResponse(200, {
    "x-amz-bucket-region": settings.region,
    "x-amz-bucket-arn": BUCKET_ARN + bucket.name,
    "x-amz-access-point-alias": "false",
  });
}

export function getBucketLocation({ settings }: BucketCall): HttpResponse {
  return xmlResponse("LocationConstraint", [settings.region === "us-east-1" ? "" : escapeXml(settings.region)]);
}

export async function deleteBucket({ store, bucket }: BucketCall): Promise<HttpResponse> {
  await store.driver.deleteBucket(bucket);
  return emptyResponse(204);
}
