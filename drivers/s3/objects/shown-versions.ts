import { mapBounded } from "../../../src/base/concurrency.js";
import { type Bucket, NULL_VERSION, type VersionSummary } from "../../../src/base/model.js";
import type { Page, VersionQuery } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { REQUESTS_AT_ONCE } from "../wire/backend.js";
import { MAX_STAND_IN_BYTES } from "./removal.js";
import { listVersions } from "./version-listing.js";

/** The backend's versions, without stand-ins and with the ETags that reads give. */
export async function listShownVersions(
  gateway: Gateway,
  bucket: Bucket,
  query: VersionQuery,
): Promise<Page<VersionSummary>> {
  const [isOpaque, { emptied }] = await Promise.all([
    gateway.digests.hasOpaqueEtags(bucket.id),
    gateway.notices.alertOf(bucket),
  ]);
  const page = await listVersions(gateway.backend, bucket, query);
  if (!isOpaque && !emptied) return page;
  const items = await mapBounded(page.items, REQUESTS_AT_ONCE, async (version) => {
    const mayStandIn = emptied && version.versionId === NULL_VERSION && version.size <= MAX_STAND_IN_BYTES;
    if (version.deleteMarker || !(isOpaque || mayStandIn)) return [version];
    const found = await gateway.inspector.look(gateway, bucket, version);
    return found ? [{ ...version, etag: found.etag }] : [];
  });
  return { ...page, items: items.flat() };
}
