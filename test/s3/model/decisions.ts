/** What becomes of each member of a request that has a route. "*" stands for every shape that has the member. */
import { namesIn } from "./walk.js";

const CHECKSUMS = `ChecksumCRC32 ChecksumCRC32C ChecksumCRC64NVME ChecksumMD5 ChecksumSHA1 ChecksumSHA256 ChecksumSHA512
  ChecksumXXHASH64 ChecksumXXHASH3 ChecksumXXHASH128`;
const GRANTS = "ACL GrantFullControl GrantRead GrantReadACP GrantWriteACP";
const NEW_OBJECT = `${GRANTS} CacheControl ContentDisposition ContentEncoding ContentLanguage ContentType Expires Metadata
  StorageClass WebsiteRedirectLocation Tagging ObjectLockMode ObjectLockRetainUntilDate ObjectLockLegalHoldStatus`;
const SOURCE = `CopySource CopySourceIfMatch CopySourceIfModifiedSince CopySourceIfNoneMatch CopySourceIfUnmodifiedSince
  ExpectedSourceBucketOwner`;
const LISTING = "Delimiter EncodingType Prefix";
const FILTER = "Prefix ObjectSizeGreaterThan ObjectSizeLessThan";

export const OBEYED = namesIn({
  "*": "Bucket Key ExpectedBucketOwner ContentMD5 ChecksumAlgorithm",

  ListBuckets: "MaxBuckets ContinuationToken Prefix BucketRegion",
  CreateBucket: "CreateBucketConfiguration ObjectLockEnabledForBucket ObjectOwnership",
  CreateBucketConfiguration: "Tags",
  Tag: "Value",
  ListObjects: `${LISTING} Marker MaxKeys`,
  ListObjectsV2: `${LISTING} MaxKeys ContinuationToken FetchOwner StartAfter`,
  ListObjectVersions: `${LISTING} MaxKeys KeyMarker VersionIdMarker`,
  ListMultipartUploads: `${LISTING} MaxUploads KeyMarker UploadIdMarker`,

  "GetObject HeadObject": `IfMatch IfModifiedSince IfNoneMatch IfUnmodifiedSince Range VersionId PartNumber ChecksumMode
    ResponseCacheControl ResponseContentDisposition ResponseContentEncoding ResponseContentLanguage ResponseContentType
    ResponseExpires`,
  GetObjectAttributes: "ObjectAttributes VersionId MaxParts PartNumberMarker",
  PutObject: `${NEW_OBJECT} ${CHECKSUMS} Body ContentLength IfMatch IfNoneMatch`,
  CopyObject: `${NEW_OBJECT} ${SOURCE} IfMatch IfNoneMatch MetadataDirective TaggingDirective`,
  DeleteObject: "VersionId BypassGovernanceRetention IfMatch IfMatchLastModifiedTime IfMatchSize",
  DeleteObjects: "Delete BypassGovernanceRetention",
  Delete: "Objects Quiet",
  ObjectIdentifier: "VersionId ETag LastModifiedTime Size",

  CreateMultipartUpload: `${NEW_OBJECT} ChecksumType`,
  UploadPart: `${CHECKSUMS} PartNumber UploadId Body ContentLength`,
  UploadPartCopy: `${SOURCE} CopySourceRange PartNumber UploadId`,
  ListParts: "UploadId MaxParts PartNumberMarker",
  CompleteMultipartUpload: `${CHECKSUMS} UploadId MultipartUpload ChecksumType MpuObjectSize IfMatch IfNoneMatch`,
  CompletedMultipartUpload: "Parts",
  CompletedPart: `${CHECKSUMS} ETag PartNumber`,
  AbortMultipartUpload: "UploadId IfMatchInitiatedTime",

  "CreateBucket PutBucketAcl PutObjectAcl": `${GRANTS} GrantWrite`,
  "PutBucketAcl PutObjectAcl": "AccessControlPolicy",
  AccessControlPolicy: "Grants Owner",
  Grant: "Grantee Permission",
  Grantee: "Type EmailAddress ID URI",
  Owner: "ID",
  PutBucketPolicy: "Policy",
  PutBucketOwnershipControls: "OwnershipControls",
  OwnershipControls: "Rules",
  OwnershipControlsRule: "ObjectOwnership",
  PutPublicAccessBlock: "PublicAccessBlockConfiguration",
  PublicAccessBlockConfiguration: "BlockPublicAcls IgnorePublicAcls BlockPublicPolicy RestrictPublicBuckets",

  "GetObjectAcl GetObjectLegalHold GetObjectRetention GetObjectTagging DeleteObjectTagging": "VersionId",
  "PutObjectAcl PutObjectLegalHold PutObjectRetention PutObjectTagging": "VersionId",
  "PutBucketTagging PutObjectTagging": "Tagging",
  Tagging: "TagSet",
  PutBucketVersioning: "VersioningConfiguration",
  "VersioningConfiguration ObjectLockLegalHold": "Status",
  PutObjectLegalHold: "LegalHold",
  PutObjectRetention: "Retention BypassGovernanceRetention",
  ObjectLockRetention: "Mode RetainUntilDate",
  PutObjectLockConfiguration: "ObjectLockConfiguration",
  ObjectLockConfiguration: "ObjectLockEnabled Rule",
  ObjectLockRule: "DefaultRetention",
  DefaultRetention: "Mode Days Years",

  PutBucketLifecycleConfiguration: "LifecycleConfiguration TransitionDefaultMinimumObjectSize",
  BucketLifecycleConfiguration: "Rules",
  LifecycleRule: "Status Expiration ID Prefix Filter NoncurrentVersionExpiration AbortIncompleteMultipartUpload",
  LifecycleExpiration: "Date Days ExpiredObjectDeleteMarker",
  LifecycleRuleFilter: `${FILTER} Tag And`,
  LifecycleRuleAndOperator: `${FILTER} Tags`,
  NoncurrentVersionExpiration: "NoncurrentDays NewerNoncurrentVersions",
  AbortIncompleteMultipartUpload: "DaysAfterInitiation",

  PutBucketCors: "CORSConfiguration",
  CORSConfiguration: "CORSRules",
  CORSRule: "AllowedMethods AllowedOrigins ID AllowedHeaders ExposeHeaders MaxAgeSeconds",
  PutBucketWebsite: "WebsiteConfiguration",
  WebsiteConfiguration: "ErrorDocument IndexDocument RedirectAllRequestsTo RoutingRules",
  IndexDocument: "Suffix",
  RedirectAllRequestsTo: "HostName Protocol",
  RoutingRule: "Redirect Condition",
  Redirect: "HostName HttpRedirectCode Protocol ReplaceKeyPrefixWith ReplaceKeyWith",
  Condition: "HttpErrorCodeReturnedEquals KeyPrefixEquals",
});

/** These would change nothing in S3 either, on a bucket that is set up as all are here. */
export const WITHOUT_EFFECT = namesIn({
  // The owner pays, no object is restored, none has annotations, and no such configuration exists.
  "*": "RequestPayer OptionalObjectAttributes AnnotationDirective Id",
  "ListBucketAnalyticsConfigurations ListBucketIntelligentTieringConfigurations": "ContinuationToken",
  "ListBucketInventoryConfigurations ListBucketMetricsConfigurations": "ContinuationToken",
  // A server has one location, whatever a client calls it.
  CreateBucketConfiguration: "LocationConstraint",
  "Grantee Owner": "DisplayName",
  PutObjectLockConfiguration: "Token",
});

/** Each is sent on each operation that has it, and must get 501. */
export const REFUSED_HEADERS = namesIn({
  "*": `ServerSideEncryption SSECustomerAlgorithm SSECustomerKey SSECustomerKeyMD5 SSEKMSKeyId SSEKMSEncryptionContext
    BucketKeyEnabled CopySourceSSECustomerAlgorithm CopySourceSSECustomerKey CopySourceSSECustomerKeyMD5 MFA
    ObjectLockEventHold ObjectLockEventHoldDurationDays ObjectLockEventHoldDurationYears`,
  PutObject: "WriteOffsetBytes",
  CreateBucket: "BucketNamespace",
  PutBucketPolicy: "ConfirmRemoveSelfBucketAccess",
});

const creating = (CreateBucketConfiguration) => ["createBucket", { CreateBucketConfiguration }];
const retaining = (Retention) => ["putObjectRetention", { Retention }];
const ruling = (rule) => [
  "putBucketLifecycleConfiguration",
  { LifecycleConfiguration: { Rules: [{ Status: "Enabled", Filter: {}, ...rule }] } },
];

/** With a request that has the member, which must get 501. */
export const REFUSED_ELEMENTS = {
  "CreateBucketConfiguration.Location": creating({ Location: { Type: "AvailabilityZone" } }),
  "CreateBucketConfiguration.Bucket": creating({ Bucket: { Type: "Directory" } }),
  "VersioningConfiguration.MFADelete": [
    "putBucketVersioning",
    { VersioningConfiguration: { Status: "Enabled", MFADelete: "Enabled" } },
  ],
  "ObjectLockRetention.EventHold": retaining({ Mode: "GOVERNANCE", EventHold: "ON" }),
  "ObjectLockRetention.EventHoldDuration": retaining({ Mode: "GOVERNANCE", EventHoldDuration: { Days: 1 } }),
  "DefaultRetention.DefaultEventHold": [
    "putObjectLockConfiguration",
    {
      ObjectLockConfiguration: {
        ObjectLockEnabled: "Enabled",
        Rule: { DefaultRetention: { Mode: "GOVERNANCE", DefaultEventHold: { Days: 1 } } },
      },
    },
  ],
  "LifecycleRule.Transitions": ruling({ Transitions: [{ Days: 30, StorageClass: "GLACIER" }] }),
  "LifecycleRule.NoncurrentVersionTransitions": ruling({
    NoncurrentVersionTransitions: [{ NoncurrentDays: 30, StorageClass: "GLACIER" }],
  }),
};

export const isAmong = (names: string[], name: string): boolean =>
  names.includes(name) || names.includes(name.replace(/^\w+/, "*"));
