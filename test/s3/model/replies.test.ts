import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { traits } from "../../support/backend.js";
import { bucketName, useServer } from "../../support/s3.js";
import { isAmong } from "./decisions.js";
import { isRouted, memberNames, membersIn, namesIn, OPERATIONS } from "./walk.js";

const IS_GATEWAY = process.env.TEST_BACKEND !== undefined;

/** What no reply here can have. */
const ABSENT = namesIn({
  // Not built: encryption, payment by the requester, archives, replication, event holds, transitions, MFA.
  "*": `ServerSideEncryption SSECustomerAlgorithm SSECustomerKeyMD5 SSEKMSKeyId SSEKMSEncryptionContext BucketKeyEnabled
    RequestCharged Restore RestoreStatus ArchiveStatus ReplicationStatus ObjectLockEventHold
    ObjectLockEventHoldDurationDays ObjectLockEventHoldDurationYears EventHold EventHoldDuration DefaultEventHold
    Transitions NoncurrentVersionTransitions MFADelete`,
  // Of directory buckets, and of metadata that no header can hold.
  HeadBucket: "BucketLocationType BucketLocationName",
  PutObject: "Size",
  "GetObject HeadObject": "MissingMeta",
  // A version gets its ID when its upload completes.
  "CreateMultipartUpload UploadPart UploadPartCopy ListParts AbortMultipartUpload MultipartUpload": "VersionId",
  // A delete marker is an error, whose headers say so. A grantee is shown by its ID.
  "GetObject HeadObject GetObjectAttributes": "DeleteMarker",
  Grantee: "EmailAddress",
  ...(IS_GATEWAY && { "_Object Object ObjectVersion": "ChecksumAlgorithm ChecksumType" }),
  ...(!traits.lifecycleSizes && {
    "LifecycleRuleFilter LifecycleRuleAndOperator": "ObjectSizeGreaterThan ObjectSizeLessThan",
  }),
  ...(!traits.lifecycleKeepsNewerVersions && { NoncurrentVersionExpiration: "NewerNoncurrentVersions" }),
});

/** One checksum stands for all, which checksums.test.ts goes through. */
const OTHER_CHECKSUMS = /\.Checksum(?:CRC32C|CRC64NVME|MD5|SHA\d+|XXHASH\d+)$/;
/** These only ever say that there is none. */
const UNSET =
  /Abac|Accelerate|Analytics|StorageClass|Encryption|Tiering|Inventory|Logging|Metadata|Metrics|Notif|Replic|Payment/;

let s3: S3;
useServer((session) => ({ s3 } = session));

const Bucket = bucketName();
const Key = "a/1";
const sent = new Set<string>();

async function call(name: string, request = {}) {
  const { method, output } = OPERATIONS.find((operation) => operation.name === name)!;
  const reply = await s3[method]({ Bucket, Key, ...request });
  await reply.Body?.transformToString();
  for (const member of membersIn(reply, output, name)) sent.add(member);
  return reply;
}

async function setAndGet(name: string, request: object) {
  await call(`Put${name}`, request);
  await call(`Get${name}`);
}

const Tag = { Key: "team", Value: "web" };
const sizes = { ObjectSizeGreaterThan: 1, ObjectSizeLessThan: 9 };
const FILTERS = [
  { Tag },
  { And: { Prefix: "z", Tags: [Tag], ...(traits.lifecycleSizes && sizes) } },
  ...(traits.lifecycleSizes ? [{ ObjectSizeGreaterThan: 99 }, { ObjectSizeLessThan: 1 }] : []),
];
const RULES = [
  { Filter: { Prefix: "a" }, Expiration: { Days: 9 }, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 2 } },
  { Prefix: "z", Expiration: { Date: new Date("2100-01-01") } },
  { Filter: {}, Expiration: { ExpiredObjectDeleteMarker: true } },
  ...FILTERS.map((Filter) => ({
    Filter,
    NoncurrentVersionExpiration: {
      NoncurrentDays: 9,
      ...(traits.lifecycleKeepsNewerVersions && { NewerNoncurrentVersions: 2 }),
    },
  })),
];

async function setUpBucket() {
  await call("CreateBucket", { ObjectLockEnabledForBucket: true, ACL: "public-read" });
  await s3.createBucket({ Bucket: `${Bucket}-2` });
  for (const name of ["HeadBucket", "GetBucketAcl", "GetBucketVersioning"]) await call(name);
  await call("ListBuckets", { MaxBuckets: 1, Prefix: Bucket });
  await setAndGet("BucketTagging", { Tagging: { TagSet: [Tag] } });
  await setAndGet("BucketOwnershipControls", { OwnershipControls: { Rules: [{ ObjectOwnership: "ObjectWriter" }] } });
  await setAndGet("PublicAccessBlock", { PublicAccessBlockConfiguration: {} });
  const Statement = { Effect: "Allow", Principal: "*", Action: "s3:GetObject", Resource: `arn:aws:s3:::${Bucket}/*` };
  await setAndGet("BucketPolicy", { Policy: JSON.stringify({ Statement }) });
  await call("GetBucketPolicyStatus");
  const Rules = RULES.map((rule) => ({ Status: "Enabled", ...rule }));
  await setAndGet("BucketLifecycleConfiguration", { LifecycleConfiguration: { Rules } });
  const cors = { ID: "a", AllowedMethods: ["GET"], AllowedOrigins: ["*"], AllowedHeaders: ["a"], ExposeHeaders: ["a"] };
  await setAndGet("BucketCors", { CORSConfiguration: { CORSRules: [{ ...cors, MaxAgeSeconds: 1 }] } });
  const host = { HostName: "example.com", Protocol: "https" };
  await setAndGet("BucketWebsite", { WebsiteConfiguration: { RedirectAllRequestsTo: host } });
  const Condition = { HttpErrorCodeReturnedEquals: "404", KeyPrefixEquals: "a" };
  const RoutingRules = [
    { Condition, Redirect: { ...host, HttpRedirectCode: "302", ReplaceKeyWith: "b" } },
    { Redirect: { ReplaceKeyPrefixWith: "b" } },
  ];
  const pages = { IndexDocument: { Suffix: "index.html" }, ErrorDocument: { Key: "error.html" } };
  await setAndGet("BucketWebsite", { WebsiteConfiguration: { ...pages, RoutingRules } });
  for (const period of [{ Years: 1 }, { Days: 1 }]) {
    const Rule = { DefaultRetention: { Mode: "GOVERNANCE", ...period } };
    await setAndGet("ObjectLockConfiguration", { ObjectLockConfiguration: { ObjectLockEnabled: "Enabled", Rule } });
  }
}

const DESCRIBED = {
  ...{ CacheControl: "no-cache", ContentDisposition: "inline", ContentEncoding: "identity", ContentLanguage: "en" },
  ...{ Expires: new Date(0), WebsiteRedirectLocation: "/b", Metadata: { a: "1" }, Tagging: "a=1" },
  ...{ StorageClass: "STANDARD_IA", ObjectLockLegalHoldStatus: "ON", ChecksumAlgorithm: "CRC32" },
};
const PAGE = { Prefix: "a", Delimiter: "-", EncodingType: "url", MaxKeys: 2, MaxUploads: 2 };

async function useUploads() {
  const { UploadId } = await call("CreateMultipartUpload", DESCRIBED);
  const part = { UploadId, PartNumber: 1 };
  await call("UploadPartCopy", { ...part, CopySource: `${Bucket}/${Key}` });
  const { ETag, ChecksumCRC32 } = await call("UploadPart", { ...part, Body: "text" });
  await call("ListParts", { UploadId });
  for (const key of ["a-folder", "a/2"]) await call("CreateMultipartUpload", { Key: key });
  await call("ListMultipartUploads", PAGE);
  await call("CompleteMultipartUpload", {
    UploadId,
    MultipartUpload: { Parts: [{ PartNumber: 1, ETag, ChecksumCRC32 }] },
  });
}

async function useObjects() {
  await call("PutObject", { Body: "text" });
  for (const key of ["a-folder", "a/2"]) await call("CopyObject", { Key: key, CopySource: `${Bucket}/${Key}` });
  await useUploads();
  for (const name of ["GetObject", "HeadObject"]) await call(name, { PartNumber: 1, ChecksumMode: "ENABLED" });
  const ObjectAttributes = ["ETag", "Checksum", "ObjectParts", "StorageClass", "ObjectSize"];
  await call("GetObjectAttributes", { ObjectAttributes });
  for (const name of ["GetObjectAcl", "GetObjectRetention", "GetObjectLegalHold"]) await call(name);
  await setAndGet("ObjectTagging", { Tagging: { TagSet: [Tag] } });
  await call("DeleteObjectTagging");
  await call("ListObjects", PAGE);
  const { NextContinuationToken } = await call("ListObjectsV2", { ...PAGE, FetchOwner: true, StartAfter: "a" });
  await call("ListObjectsV2", { ...PAGE, ContinuationToken: NextContinuationToken });
  const { Versions } = await call("ListObjectVersions", PAGE);
  const marker = await call("DeleteObject");
  await call("ListObjectVersions");
  await call("DeleteObjects", {
    Delete: { Objects: [marker, Versions[0]].map(({ VersionId }) => ({ Key, VersionId })) },
  });
}

test("each member of a reply that applies here is sent", async () => {
  await setUpBucket();
  await useObjects();
  const isAbsent = (name: string) => isAmong(ABSENT, name) || OTHER_CHECKSUMS.test(name);
  const members = OPERATIONS.filter((operation) => isRouted(operation) && !UNSET.test(operation.name)).flatMap(
    ({ name, output }) => memberNames(output, name, isAbsent),
  );
  // In us-east-1 the location is empty.
  expect(members.filter((name) => !sent.has(name) && !isAbsent(name))).toEqual([
    "GetBucketLocation.LocationConstraint",
  ]);
  expect([...sent].filter((name) => isAmong(ABSENT, name))).toEqual([]);
});
