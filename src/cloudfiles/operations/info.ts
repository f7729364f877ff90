import { MAX_KEY_BYTES } from "../../base/names.js";
import { MAX_LISTING } from "../../http/listings.js";
import type { HttpResponse } from "../../http/types.js";
import { MAX_CONTAINER_NAME_BYTES } from "../../store/containers.js";
import { MAX_MANIFEST_BYTES } from "../../store/large-object-segments.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import type { CloudFilesSettings } from "../call.js";
import { MAX_FAILED_DELETES } from "../deletion.js";
import { LIMITS } from "../metadata.js";
import { POLICY } from "../refusals.js";
import { MAX_MANIFEST_SEGMENTS } from "../static-manifest.js";
import { MAX_BULK_DELETES } from "./bulk-delete.js";

const DIGESTS = ["sha1", "sha256", "sha512"];

/** `GET /info`: the features and limits, under the names by which Swift's clients look for them. */
export function describeService(settings: CloudFilesSettings): HttpResponse {
  const info = {
    swift: {
      account_listing_limit: MAX_LISTING,
      container_listing_limit: MAX_LISTING,
      max_containers_per_account: settings.maxContainers,
      max_container_name_length: MAX_CONTAINER_NAME_BYTES,
      max_object_name_length: MAX_KEY_BYTES,
      max_file_size: MAX_UPLOAD_BYTES,
      max_header_size: LIMITS.headerBytes,
      max_meta_count: LIMITS.metaCount,
      max_meta_name_length: LIMITS.metaNameBytes,
      max_meta_value_length: LIMITS.metaValueBytes,
      max_meta_overall_size: LIMITS.metaOverallBytes,
      policies: [{ name: POLICY, aliases: POLICY, default: true }],
      allow_account_management: false,
      strict_cors_mode: true,
    },
    slo: { max_manifest_segments: MAX_MANIFEST_SEGMENTS, max_manifest_size: MAX_MANIFEST_BYTES, min_segment_size: 1 },
    dlo: {},
    bulk_delete: { max_deletes_per_request: MAX_BULK_DELETES, max_failed_deletes: MAX_FAILED_DELETES },
    tempurl: { methods: ["GET", "HEAD", "PUT", "POST", "DELETE"], allowed_digests: DIGESTS },
    formpost: { allowed_digests: DIGESTS },
  };
  return { status: 200, headers: { "content-type": "application/json; charset=utf-8" }, body: JSON.stringify(info) };
}
