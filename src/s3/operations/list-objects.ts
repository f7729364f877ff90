import { isoDate } from "../../base/dates.js";
import type { ObjectSummary } from "../../base/model.js";
import { escapeXml, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { oneOf } from "../parameters.js";
import { accountXml, xmlResponse } from "../xml/documents.js";
import { contentOf, decodeToken, encodeToken, kindXml, Listing } from "../xml/listing.js";
import { listedMetadata } from "./listed-metadata.js";

async function contentsXml(
  call: BucketCall,
  listing: Listing,
  objects: ObjectSummary[],
  withOwner: boolean,
): Promise<string> {
  const metadata = await listedMetadata(call, objects);
  const bucketOwner = withOwner ? accountXml(call, "Owner", call.bucket.account) : "";
  let xml = "";
  for (const [index, object] of objects.entries()) {
    const { key, modified, owner } = object;
    const { size, etag } = contentOf(object);
    const ownerXml = withOwner && owner ? accountXml(call, "Owner", owner) : bucketOwner;
    xml += `<Contents>${listing.name("Key", key)}<LastModified>${isoDate(modified)}</LastModified><ETag>&quot;${escapeXml(etag)}&quot;</ETag><Size>${size}</Size>${ownerXml}${kindXml(object)}${metadata[index] ?? ""}</Contents>`;
  }
  return xml;
}

/** Both versions of the listing. */
export async function listObjects(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket, query } = call;
  const isSecond = oneOf("list-type", query.get("list-type"), ["1", "2"]) === "2";
  const listing = new Listing(query, "max-keys");
  const token = query.get("continuation-token");
  const after = (isSecond ? (decodeToken(token) ?? query.get("start-after")) : query.get("marker")) ?? "";
  const { prefix, delimiter, limit } = listing;
  const { items, prefixes, next } = await store.driver.listObjects(bucket, { prefix, delimiter, limit, after });

  const position = isSecond
    ? [
        leaf("KeyCount", items.length + prefixes.length),
        leaf("ContinuationToken", token),
        leaf("NextContinuationToken", encodeToken(next)),
        listing.name("StartAfter", query.get("start-after")),
      ]
    : [listing.name("Marker", after), listing.name("NextMarker", delimiter ? next : undefined)];
  return xmlResponse("ListBucketResult", [
    leaf("Name", bucket.name),
    listing.echo("MaxKeys", next !== undefined),
    position,
    await contentsXml(call, listing, items, !isSecond || query.get("fetch-owner")?.toLowerCase() === "true"),
    listing.commonPrefixes(prefixes),
  ]);
}
