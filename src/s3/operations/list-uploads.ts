import { isoDate } from "../../base/dates.js";
import type { Upload } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall, ObjectCall } from "../call.js";
import { accountXml, checksumXml, etagXml, xmlResponse } from "../documents.js";
import { Listing, MAX_PAGE, wholeNumber } from "../parameters.js";
import { uploadOf } from "./multipart.js";

function uploadXml(call: BucketCall, upload: Upload): string[] {
  const initiator = upload.initiator ?? call.bucket.account;
  return [
    leaf("UploadId", upload.uploadId),
    accountXml(call, "Initiator", initiator),
    accountXml(call, "Owner", upload.owner ?? call.bucket.account),
    leaf("StorageClass", "STANDARD"),
    leaf("ChecksumAlgorithm", upload.checksum?.algorithm),
    leaf("ChecksumType", upload.checksum?.type),
  ];
}

export async function listMultipartUploads(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket, query } = call;
  const listing = new Listing(query, "max-uploads");
  const { prefix, delimiter, limit } = listing;
  const after = query.get("key-marker") ?? "";
  const afterUploadId = query.get("upload-id-marker") || undefined;
  const { items, prefixes, next } = await store.driver.listUploads(bucket, {
    prefix,
    delimiter,
    limit,
    after,
    afterUploadId,
  });
  const last = items.at(-1);
  return xmlResponse("ListMultipartUploadsResult", [
    leaf("Bucket", bucket.name),
    listing.name("KeyMarker", after),
    leaf("UploadIdMarker", afterUploadId ?? ""),
    listing.name("NextKeyMarker", next),
    leaf("NextUploadIdMarker", last?.key === next ? last?.uploadId : undefined),
    listing.echo("MaxUploads", next !== undefined),
    items.map((upload) =>
      branch(
        "Upload",
        listing.name("Key", upload.key),
        uploadXml(call, upload),
        leaf("Initiated", isoDate(upload.initiated)),
      ),
    ),
    listing.commonPrefixes(prefixes),
  ]);
}

export async function listParts(call: ObjectCall): Promise<HttpResponse> {
  const { store, bucket, object, query } = call;
  const after = wholeNumber("part-number-marker", query.get("part-number-marker") || undefined) ?? 0;
  const limit = Math.min(wholeNumber("max-parts", query.get("max-parts")) ?? MAX_PAGE, MAX_PAGE);
  const upload = await store.driver.getUpload(uploadOf(call));
  const found = await store.driver.listParts(uploadOf(call), { after, limit: limit + 1 });
  const parts = found.slice(0, limit);
  return xmlResponse("ListPartsResult", [
    leaf("Bucket", bucket.name),
    leaf("Key", object.key),
    uploadXml(call, upload),
    leaf("PartNumberMarker", after),
    leaf("NextPartNumberMarker", parts.at(-1)?.number ?? after),
    leaf("MaxParts", limit),
    leaf("IsTruncated", limit > 0 && found.length > limit),
    parts.map(({ number, modified, etag, size, checksum }) =>
      branch(
        "Part",
        leaf("PartNumber", number),
        leaf("LastModified", isoDate(modified)),
        etagXml(etag),
        leaf("Size", size),
        checksumXml(checksum),
      ),
    ),
  ]);
}
