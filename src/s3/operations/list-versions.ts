import { isoDate } from "../../base/dates.js";
import type { VersionSummary } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { invalidArgument } from "../parameters.js";
import { accountXml, etagXml, xmlResponse } from "../xml/documents.js";
import { contentOf, kindXml, type Listing, MarkedListing } from "../xml/listing.js";
import { listedMetadata } from "./listed-metadata.js";

function versionXml(call: BucketCall, listing: Listing, version: VersionSummary, metadata = ""): string {
  const common = [
    listing.name("Key", version.key),
    leaf("VersionId", version.versionId),
    leaf("IsLatest", version.isLatest),
    leaf("LastModified", isoDate(version.modified)),
    accountXml(call, "Owner", version.owner ?? call.bucket.account),
  ];
  if (version.deleteMarker) return branch("DeleteMarker", common);
  const { etag, size } = contentOf(version);
  return branch("Version", common, etagXml(etag), leaf("Size", size), kindXml(version), metadata);
}

export async function listVersions(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket, query } = call;
  const listing = new MarkedListing(query, "max-keys", "version-id-marker");
  const { prefix, delimiter, limit, after, afterId: afterVersionId } = listing;
  if (afterVersionId && !after)
    throw invalidArgument("version-id-marker", afterVersionId, "A version-id-marker needs a key-marker.");
  const page = await store.driver.listVersions(bucket, { prefix, delimiter, limit, after, afterVersionId });
  const { items, prefixes, next } = page;
  const metadata = await listedMetadata(call, items);
  return xmlResponse("ListVersionsResult", [
    leaf("Name", bucket.name),
    listing.markers("VersionIdMarker", page, ({ versionId }) => versionId),
    listing.echo("MaxKeys", next !== undefined),
    items.map((version, index) => versionXml(call, listing, version, metadata[index])),
    listing.commonPrefixes(prefixes),
  ]);
}
