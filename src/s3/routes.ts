import { getBucketAcl, getObjectAcl, putBucketAcl, putObjectAcl, withGrants } from "./operations/acl.js";
import { createBucket, deleteBucket, getBucketLocation, headBucket, listBuckets } from "./operations/buckets.js";
import { listTagsForResource, tagResource, untagResource } from "./operations/control-tags.js";
import { describeOnly } from "./operations/controls.js";
import { copyObject, ignoredByCopy, uploadPartCopy } from "./operations/copy.js";
import { deleteBucketCors, getBucketCors, putBucketCors } from "./operations/cors.js";
import { deleteObject, deleteObjects } from "./operations/delete.js";
import { attributeOptions, getObjectAttributes } from "./operations/get-attributes.js";
import { getObject, readOptions } from "./operations/get-object.js";
import {
  deleteBucketLifecycle,
  getBucketLifecycleConfiguration,
  putBucketLifecycleConfiguration,
} from "./operations/lifecycle.js";
import { listObjects } from "./operations/list-objects.js";
import { listMultipartUploads, listParts } from "./operations/list-uploads.js";
import { listVersions } from "./operations/list-versions.js";
import {
  abortMultipartUpload,
  completeMultipartUpload,
  createMultipartUpload,
  uploadPart,
} from "./operations/multipart.js";
import {
  getObjectLegalHold,
  getObjectLockConfiguration,
  getObjectRetention,
  putObjectLegalHold,
  putObjectLockConfiguration,
  putObjectRetention,
} from "./operations/object-lock.js";
import {
  deleteBucketOwnershipControls,
  getBucketOwnershipControls,
  putBucketOwnershipControls,
} from "./operations/ownership.js";
import { deleteBucketPolicy, getBucketPolicy, getBucketPolicyStatus, putBucketPolicy } from "./operations/policy.js";
import { postObject } from "./operations/post-object.js";
import { deletePublicAccessBlock, getPublicAccessBlock, putPublicAccessBlock } from "./operations/public-access.js";
import { putObject } from "./operations/put-object.js";
import {
  deleteBucketTagging,
  deleteObjectTagging,
  getBucketTagging,
  getObjectTagging,
  putBucketTagging,
  putObjectTagging,
  withTags,
} from "./operations/tagging.js";
import * as unset from "./operations/unset.js";
import { getBucketVersioning, putBucketVersioning } from "./operations/versioning.js";
import { deleteBucketWebsite, getBucketWebsite, putBucketWebsite } from "./operations/website.js";
import type { Route } from "./route.js";

const COPY = "x-amz-copy-source";
const PART = ["uploadId", "partNumber"];

// biome-ignore format: one row a line
export const ROUTES: Route[] = [
  { name: "ListBuckets", method: "GET", on: "account", action: "ListAllMyBuckets", handle: listBuckets },
  { name: "CreateBucket", method: "PUT", on: "new bucket", action: "CreateBucket", handle: createBucket },
  { name: "HeadBucket", method: "HEAD", on: "bucket", action: "ListBucket", handle: headBucket },
  { name: "DeleteBucket", method: "DELETE", on: "bucket", action: "DeleteBucket", handle: deleteBucket },
  { name: "ListObjects", method: "GET", on: "bucket", action: "ListBucket", handle: listObjects },
  { name: "GetBucketLocation", method: "GET", on: "bucket", needs: ["location"], action: "GetBucketLocation", handle: getBucketLocation },
  { name: "PutBucketCors", method: "PUT", on: "bucket", needs: ["cors"], action: "PutBucketCORS", handle: putBucketCors },
  { name: "GetBucketCors", method: "GET", on: "bucket", needs: ["cors"], action: "GetBucketCORS", handle: getBucketCors },
  { name: "DeleteBucketCors", method: "DELETE", on: "bucket", needs: ["cors"], action: "PutBucketCORS", handle: deleteBucketCors },

  { name: "PostObject", method: "POST", on: "form", action: "PutObject", handle: postObject },
  { name: "DeleteObjects", method: "POST", on: "keys", needs: ["delete"], action: "DeleteObject", handle: deleteObjects },
  { name: "GetBucketLifecycleConfiguration", method: "GET", on: "bucket", needs: ["lifecycle"], action: "GetLifecycleConfiguration", handle: getBucketLifecycleConfiguration },
  { name: "PutBucketLifecycleConfiguration", method: "PUT", on: "bucket", needs: ["lifecycle"], action: "PutLifecycleConfiguration", handle: putBucketLifecycleConfiguration },
  { name: "DeleteBucketLifecycle", method: "DELETE", on: "bucket", needs: ["lifecycle"], action: "PutLifecycleConfiguration", handle: deleteBucketLifecycle },

  { name: "GetObject", method: "GET", on: "object", takes: ["partNumber", "versionId"], action: "GetObject", open: readOptions, handle: getObject },
  { name: "HeadObject", method: "HEAD", on: "object", takes: ["partNumber", "versionId"], action: "GetObject", open: readOptions, handle: getObject },
  { name: "GetObjectAttributes", method: "GET", on: "object", needs: ["attributes"], takes: ["versionId"], action: "GetObject", open: attributeOptions, handle: getObjectAttributes },
  { name: "CopyObject", method: "PUT", on: "key", header: COPY, action: "PutObject", ignores: ignoredByCopy, handle: copyObject },
  { name: "PutObject", method: "PUT", on: "key", action: "PutObject", handle: putObject },
  { name: "DeleteObject", method: "DELETE", on: "key", takes: ["versionId"], action: "DeleteObject", handle: deleteObject },

  { name: "GetBucketVersioning", method: "GET", on: "bucket", needs: ["versioning"], action: "GetBucketVersioning", handle: getBucketVersioning },
  { name: "PutBucketVersioning", method: "PUT", on: "bucket", needs: ["versioning"], action: "PutBucketVersioning", handle: putBucketVersioning },
  { name: "ListObjectVersions", method: "GET", on: "bucket", needs: ["versions"], action: "ListBucketVersions", handle: listVersions },

  { name: "GetBucketTagging", method: "GET", on: "bucket", needs: ["tagging"], action: "GetBucketTagging", handle: getBucketTagging },
  { name: "PutBucketTagging", method: "PUT", on: "bucket", needs: ["tagging"], action: "PutBucketTagging", handle: putBucketTagging },
  { name: "DeleteBucketTagging", method: "DELETE", on: "bucket", needs: ["tagging"], action: "PutBucketTagging", handle: deleteBucketTagging },
  { name: "GetObjectTagging", method: "GET", on: "object", needs: ["tagging"], takes: ["versionId"], action: "GetObjectTagging", open: withTags, handle: getObjectTagging },
  { name: "PutObjectTagging", method: "PUT", on: "object", needs: ["tagging"], takes: ["versionId"], action: "PutObjectTagging", open: describeOnly, handle: putObjectTagging },
  { name: "DeleteObjectTagging", method: "DELETE", on: "object", needs: ["tagging"], takes: ["versionId"], action: "DeleteObjectTagging", open: describeOnly, handle: deleteObjectTagging },

  { name: "GetObjectLockConfiguration", method: "GET", on: "bucket", needs: ["object-lock"], action: "GetBucketObjectLockConfiguration", handle: getObjectLockConfiguration },
  { name: "PutObjectLockConfiguration", method: "PUT", on: "bucket", needs: ["object-lock"], action: "PutBucketObjectLockConfiguration", handle: putObjectLockConfiguration },
  { name: "GetObjectRetention", method: "GET", on: "object", needs: ["retention"], takes: ["versionId"], action: "GetObjectRetention", open: describeOnly, handle: getObjectRetention },
  { name: "PutObjectRetention", method: "PUT", on: "object", needs: ["retention"], takes: ["versionId"], action: "PutObjectRetention", open: describeOnly, handle: putObjectRetention },
  { name: "GetObjectLegalHold", method: "GET", on: "object", needs: ["legal-hold"], takes: ["versionId"], action: "GetObjectLegalHold", open: describeOnly, handle: getObjectLegalHold },
  { name: "PutObjectLegalHold", method: "PUT", on: "object", needs: ["legal-hold"], takes: ["versionId"], action: "PutObjectLegalHold", open: describeOnly, handle: putObjectLegalHold },

  { name: "ListMultipartUploads", method: "GET", on: "bucket", needs: ["uploads"], action: "ListBucketMultipartUploads", handle: listMultipartUploads },
  { name: "CreateMultipartUpload", method: "POST", on: "key", needs: ["uploads"], action: "PutObject", handle: createMultipartUpload },
  { name: "UploadPartCopy", method: "PUT", on: "key", needs: PART, header: COPY, action: "PutObject", handle: uploadPartCopy },
  { name: "UploadPart", method: "PUT", on: "key", needs: PART, action: "PutObject", handle: uploadPart },
  { name: "ListParts", method: "GET", on: "key", needs: ["uploadId"], action: "ListMultipartUploadParts", handle: listParts },
  { name: "CompleteMultipartUpload", method: "POST", on: "key", needs: ["uploadId"], action: "PutObject", handle: completeMultipartUpload },
  { name: "AbortMultipartUpload", method: "DELETE", on: "key", needs: ["uploadId"], action: "AbortMultipartUpload", handle: abortMultipartUpload },
  { name: "GetBucketWebsite", method: "GET", on: "bucket", needs: ["website"], action: "GetBucketWebsite", handle: getBucketWebsite },
  { name: "PutBucketWebsite", method: "PUT", on: "bucket", needs: ["website"], action: "PutBucketWebsite", handle: putBucketWebsite },
  { name: "DeleteBucketWebsite", method: "DELETE", on: "bucket", needs: ["website"], action: "DeleteBucketWebsite", handle: deleteBucketWebsite },

  { name: "GetBucketAcl", method: "GET", on: "bucket", needs: ["acl"], action: "GetBucketAcl", handle: getBucketAcl },
  { name: "PutBucketAcl", method: "PUT", on: "bucket", needs: ["acl"], action: "PutBucketAcl", handle: putBucketAcl },
  { name: "GetObjectAcl", method: "GET", on: "object", needs: ["acl"], takes: ["versionId"], action: "GetObjectAcl", open: withGrants, handle: getObjectAcl },
  { name: "PutObjectAcl", method: "PUT", on: "object", needs: ["acl"], takes: ["versionId"], action: "PutObjectAcl", open: withGrants, handle: putObjectAcl },

  { name: "GetBucketPolicy", method: "GET", on: "bucket", needs: ["policy"], action: "GetBucketPolicy", handle: getBucketPolicy },
  { name: "PutBucketPolicy", method: "PUT", on: "bucket", needs: ["policy"], action: "PutBucketPolicy", handle: putBucketPolicy },
  { name: "DeleteBucketPolicy", method: "DELETE", on: "bucket", needs: ["policy"], action: "DeleteBucketPolicy", handle: deleteBucketPolicy },
  { name: "GetBucketPolicyStatus", method: "GET", on: "bucket", needs: ["policyStatus"], action: "GetBucketPolicyStatus", handle: getBucketPolicyStatus },

  { name: "GetPublicAccessBlock", method: "GET", on: "bucket", needs: ["publicAccessBlock"], action: "GetBucketPublicAccessBlock", handle: getPublicAccessBlock },
  { name: "PutPublicAccessBlock", method: "PUT", on: "bucket", needs: ["publicAccessBlock"], action: "PutBucketPublicAccessBlock", handle: putPublicAccessBlock },
  { name: "DeletePublicAccessBlock", method: "DELETE", on: "bucket", needs: ["publicAccessBlock"], action: "PutBucketPublicAccessBlock", handle: deletePublicAccessBlock },

  { name: "GetBucketOwnershipControls", method: "GET", on: "bucket", needs: ["ownershipControls"], action: "GetBucketOwnershipControls", handle: getBucketOwnershipControls },
  { name: "PutBucketOwnershipControls", method: "PUT", on: "bucket", needs: ["ownershipControls"], action: "PutBucketOwnershipControls", handle: putBucketOwnershipControls },
  { name: "DeleteBucketOwnershipControls", method: "DELETE", on: "bucket", needs: ["ownershipControls"], action: "PutBucketOwnershipControls", handle: deleteBucketOwnershipControls },

  { name: "ListTagsForResource", method: "GET", on: "bucket", control: true, action: "GetBucketTagging", handle: listTagsForResource },
  { name: "TagResource", method: "POST", on: "bucket", control: true, action: "PutBucketTagging", handle: tagResource },
  { name: "UntagResource", method: "DELETE", on: "bucket", control: true, needs: ["tagKeys"], action: "PutBucketTagging", handle: untagResource },

  { name: "GetBucketAbac", method: "GET", on: "bucket", needs: ["abac"], action: "GetBucketAbac", handle: unset.getBucketAbac },
  { name: "GetBucketAccelerateConfiguration", method: "GET", on: "bucket", needs: ["accelerate"], action: "GetAccelerateConfiguration", handle: unset.getBucketAccelerate },
  { name: "GetBucketDefaultStorageClass", method: "GET", on: "bucket", needs: ["default-storage-class"], action: "GetBucketDefaultStorageClass", handle: unset.getBucketDefaultStorageClass },
  { name: "GetBucketEncryption", method: "GET", on: "bucket", needs: ["encryption"], action: "GetEncryptionConfiguration", handle: unset.getBucketEncryption },
  { name: "GetBucketLogging", method: "GET", on: "bucket", needs: ["logging"], action: "GetBucketLogging", handle: unset.getBucketLogging },
  { name: "GetBucketMetadataConfiguration", method: "GET", on: "bucket", needs: ["metadataConfiguration"], action: "GetBucketMetadataTableConfiguration", handle: unset.getBucketMetadata },
  { name: "GetBucketMetadataTableConfiguration", method: "GET", on: "bucket", needs: ["metadataTable"], action: "GetBucketMetadataTableConfiguration", handle: unset.getBucketMetadata },
  { name: "GetBucketNotificationConfiguration", method: "GET", on: "bucket", needs: ["notification"], action: "GetBucketNotification", handle: unset.getBucketNotification },
  { name: "GetBucketReplication", method: "GET", on: "bucket", needs: ["replication"], action: "GetReplicationConfiguration", handle: unset.getBucketReplication },
  { name: "GetBucketRequestPayment", method: "GET", on: "bucket", needs: ["requestPayment"], action: "GetBucketRequestPayment", handle: unset.getBucketRequestPayment },
  { name: "ListBucketAnalyticsConfigurations", method: "GET", on: "bucket", needs: ["analytics"], action: "GetAnalyticsConfiguration", handle: unset.listBucketAnalytics },
  { name: "ListBucketIntelligentTieringConfigurations", method: "GET", on: "bucket", needs: ["intelligent-tiering"], action: "GetIntelligentTieringConfiguration", handle: unset.listBucketTiering },
  { name: "ListBucketInventoryConfigurations", method: "GET", on: "bucket", needs: ["inventory"], action: "GetInventoryConfiguration", handle: unset.listBucketInventory },
  { name: "ListBucketMetricsConfigurations", method: "GET", on: "bucket", needs: ["metrics"], action: "GetMetricsConfiguration", handle: unset.listBucketMetrics },
];
