import { ACL_ROUTES } from "./operations/acl.js";
import { createBucket, deleteBucket, getBucketLocation, headBucket, listBuckets } from "./operations/buckets.js";
import { copyObject, ignoredByCopy, uploadPartCopy } from "./operations/copy.js";
import { CORS_ROUTES } from "./operations/cors.js";
import { deleteObject, deleteObjects } from "./operations/delete.js";
import { attributeOptions, getObjectAttributes } from "./operations/get-attributes.js";
import { getObject, readOptions } from "./operations/get-object.js";
import { LIFECYCLE_ROUTES } from "./operations/lifecycle.js";
import { listObjects } from "./operations/list-objects.js";
import { listMultipartUploads, listParts } from "./operations/list-uploads.js";
import {
  abortMultipartUpload,
  completeMultipartUpload,
  createMultipartUpload,
  uploadPart,
} from "./operations/multipart.js";
import { LOCK_ROUTES } from "./operations/object-lock.js";
import { OWNERSHIP_ROUTES } from "./operations/ownership.js";
import { POLICY_ROUTES } from "./operations/policy.js";
import { FORM_ROUTES } from "./operations/post-object.js";
import { PUBLIC_ACCESS_ROUTES } from "./operations/public-access.js";
import { putObject } from "./operations/put-object.js";
import { TAGGING_ROUTES } from "./operations/tagging.js";
import { VERSIONING_ROUTES } from "./operations/versioning.js";
import { WEBSITE_ROUTES } from "./operations/website.js";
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
  ...CORS_ROUTES,
  ...FORM_ROUTES,
  { name: "DeleteObjects", method: "POST", on: "keys", needs: ["delete"], action: "DeleteObject", handle: deleteObjects },
  ...LIFECYCLE_ROUTES,

  { name: "GetObject", method: "GET", on: "object", takes: ["partNumber", "versionId"], action: "GetObject", open: readOptions, handle: getObject },
  { name: "HeadObject", method: "HEAD", on: "object", takes: ["partNumber", "versionId"], action: "GetObject", open: readOptions, handle: getObject },
  { name: "GetObjectAttributes", method: "GET", on: "object", needs: ["attributes"], takes: ["versionId"], action: "GetObject", open: attributeOptions, handle: getObjectAttributes },
  { name: "CopyObject", method: "PUT", on: "key", header: COPY, action: "PutObject", ignores: ignoredByCopy, handle: copyObject },
  { name: "PutObject", method: "PUT", on: "key", action: "PutObject", handle: putObject },
  { name: "DeleteObject", method: "DELETE", on: "key", takes: ["versionId"], action: "DeleteObject", handle: deleteObject },

  ...VERSIONING_ROUTES,
  ...TAGGING_ROUTES,
  ...LOCK_ROUTES,

  { name: "ListMultipartUploads", method: "GET", on: "bucket", needs: ["uploads"], action: "ListBucketMultipartUploads", handle: listMultipartUploads },
  { name: "CreateMultipartUpload", method: "POST", on: "key", needs: ["uploads"], action: "PutObject", handle: createMultipartUpload },
  { name: "UploadPartCopy", method: "PUT", on: "key", needs: PART, header: COPY, action: "PutObject", handle: uploadPartCopy },
  { name: "UploadPart", method: "PUT", on: "key", needs: PART, action: "PutObject", handle: uploadPart },
  { name: "ListParts", method: "GET", on: "key", needs: ["uploadId"], action: "ListMultipartUploadParts", handle: listParts },
  { name: "CompleteMultipartUpload", method: "POST", on: "key", needs: ["uploadId"], action: "PutObject", handle: completeMultipartUpload },
  { name: "AbortMultipartUpload", method: "DELETE", on: "key", needs: ["uploadId"], action: "AbortMultipartUpload", handle: abortMultipartUpload },
  ...WEBSITE_ROUTES,
  ...ACL_ROUTES,
  ...POLICY_ROUTES,
  ...PUBLIC_ACCESS_ROUTES,
  ...OWNERSHIP_ROUTES,
];
