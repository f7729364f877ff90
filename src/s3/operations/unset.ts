/** Settings that cannot be made here read as S3's do before they are made. Tools read them all to describe a bucket. */
import { type ErrorCode, StoreError } from "../../base/errors.js";
import { leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { xmlResponse } from "../xml/documents.js";

const answering =
  (root: string, ...children: string[]) =>
  (): HttpResponse =>
    xmlResponse(root, children);

/** Of a setting that a bucket can have many of, each under an ID. */
const noneOf =
  (listRoot: string) =>
  ({ query }: BucketCall): HttpResponse => {
    if (query.has("id")) throw new StoreError("NoSuchConfiguration");
    return xmlResponse(listRoot, [leaf("IsTruncated", false)]);
  };

const missing = (code: ErrorCode) => (): never => {
  throw new StoreError(code);
};

export const getBucketAbac = answering("AbacStatus", leaf("Status", "Disabled"));
export const getBucketAccelerate = answering("AccelerateConfiguration");
export const getBucketDefaultStorageClass = answering(
  "DefaultStorageClassConfiguration",
  leaf("DefaultStorageClass", "STANDARD"),
);
export const getBucketLogging = answering("BucketLoggingStatus");
export const getBucketNotification = answering("NotificationConfiguration");
export const getBucketRequestPayment = answering("RequestPaymentConfiguration", leaf("Payer", "BucketOwner"));

export const listBucketAnalytics = noneOf("ListBucketAnalyticsConfigurationResult");
export const listBucketInventory = noneOf("ListInventoryConfigurationsResult");
export const listBucketMetrics = noneOf("ListMetricsConfigurationsResult");
export const listBucketTiering = noneOf("ListBucketIntelligentTieringConfigurationsOutput");

export const getBucketEncryption = missing("ServerSideEncryptionConfigurationNotFoundError");
export const getBucketMetadata = missing("MetadataConfigurationNotFound");
export const getBucketReplication = missing("ReplicationConfigurationNotFoundError");
