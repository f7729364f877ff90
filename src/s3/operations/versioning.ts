import { isoDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import type { VersionSummary } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { currentSettings, readConfiguration, saveSettings } from "../configuration.js";
import { accountXml, etagXml, xmlResponse } from "../documents.js";
import { invalidArgument, Listing } from "../parameters.js";
import type { Route } from "../route.js";
import { malformed } from "../xml-reader.js";

async function getVersioning(call: BucketCall): Promise<HttpResponse> {
  return xmlResponse("VersioningConfiguration", [leaf("Status", (await currentSettings(call)).versioning)]);
}

async function putVersioning(call: BucketCall): Promise<HttpResponse> {
  const root = (await readConfiguration(call, "VersioningConfiguration")).only("Status", "MfaDelete");
  const [versioning, mfaDelete = "Disabled"] = [root.value("Status"), root.value("MfaDelete")];
  if (mfaDelete === "Enabled") throw new StoreError("NotImplemented", "MFA delete is not implemented.");
  if (mfaDelete !== "Disabled") throw malformed("MfaDelete must be Disabled.");
  if (versioning !== "Enabled" && versioning !== "Suspended") throw malformed("Status must be Enabled or Suspended.");
  return saveSettings(call, { versioning });
}

function versionXml(call: BucketCall, listing: Listing, version: VersionSummary): string {
  const common = [
    listing.name("Key", version.key),
    leaf("VersionId", version.versionId),
    leaf("IsLatest", version.isLatest),
    leaf("LastModified", isoDate(version.modified)),
    accountXml(call, "Owner", version.owner ?? call.bucket.account),
  ];
  if (version.deleteMarker) return branch("DeleteMarker", common);
  return branch("Version", common, etagXml(version.etag), leaf("Size", version.size), leaf("StorageClass", "STANDARD"));
}

async function listVersions(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket, query } = call;
  const listing = new Listing(query, "max-keys");
  const { prefix, delimiter, limit } = listing;
  const after = query.get("key-marker") ?? "";
  const afterVersionId = query.get("version-id-marker") || undefined;
  if (afterVersionId && !after)
    throw invalidArgument("version-id-marker", afterVersionId, "A version-id-marker needs a key-marker.");
  const { items, prefixes, next } = await store.driver.listVersions(bucket, {
    prefix,
    delimiter,
    limit,
    after,
    afterVersionId,
  });
  const last = items.at(-1);
  return xmlResponse("ListVersionsResult", [
    leaf("Name", bucket.name),
    listing.name("KeyMarker", after),
    leaf("VersionIdMarker", afterVersionId ?? ""),
    listing.name("NextKeyMarker", next),
    leaf("NextVersionIdMarker", last?.key === next ? last?.versionId : undefined),
    listing.echo("MaxKeys", next !== undefined),
    items.map((version) => versionXml(call, listing, version)),
    listing.commonPrefixes(prefixes),
  ]);
}

// biome-ignore format: one row a line
export const VERSIONING_ROUTES: Route[] = [
  { name: "GetBucketVersioning", method: "GET", on: "bucket", needs: ["versioning"], action: "GetBucketVersioning", handle: getVersioning },
  { name: "PutBucketVersioning", method: "PUT", on: "bucket", needs: ["versioning"], action: "PutBucketVersioning", handle: putVersioning },
  { name: "ListObjectVersions", method: "GET", on: "bucket", needs: ["versions"], action: "ListBucketVersions", handle: listVersions },
];
