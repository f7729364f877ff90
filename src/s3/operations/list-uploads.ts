import { isoDate } from "../../base/dates.js";
import type { Upload } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall, ObjectCall } from "../call.js";
import { addAbortDate } from "../headers/reply.js";
import { storageClassXml } from "../headers/storage-class.js";
import { wholeNumber } from "../parameters.js";
import { accountXml, checksumXml, etagXml, xmlResponse } from "../xml/documents.js";
import { MAX_PAGE, MarkedListing } from "../xml/listing.js";
import { uploadOf } from "./multipart.js";

function uploadXml(call: BucketCall, upload: Upload): string[] {
  const initiator = upload.initiator ?? call.bucket.account;
  return [
    leaf("UploadId", upload.uploadId),
    accountXml(call, "Initiator", initiator),
    accountXml(call, "Owner", upload.owner ?? call.bucket.account),
    storageClassXml(upload.storageClass),
    leaf("ChecksumAlgorithm", upload.checksum?.algorithm),
    leaf("ChecksumType", upload.checksum?.type),
  ];
}

export async function listMultipartUploads(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket, query } = call;
  const listing = new MarkedListing(query, "max-uploads", "upload-id-marker");
  const { prefix, delimiter, limit, after, afterId: afterUploadId } = listing;
  const page = await store.driver.listUploads(bucket, { prefix, delimiter, limit, after, afterUploadId });
  const { items, prefixes, next } = page;
  return xmlResponse("ListMultipartUploadsResult", [
    leaf("Bucket", bucket.name),
    listing.markers("UploadIdMarker", page, ({ uploadId }) => uploadId),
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
  return xmlResponse(
    "ListPartsResult",
    [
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
    ],
    addAbortDate(call, {}, upload.initiated),
  );
}
