/** Compares the segments of a static manifest with the objects that they name, and makes the entries to store. */

import type { ObjectRef } from "../../drivers/driver.js";
import { mapBounded } from "../base/concurrency.js";
import { unquote } from "../base/conditions.js";
import { StoreError } from "../base/errors.js";
import type { Manifest, ObjectInfo } from "../base/model.js";
import { checkKey } from "../base/names.js";
import { parseRange, rangeLength, resolveRange } from "../base/ranges.js";
import { fromByteString } from "../http/url.js";
import { checkContainerName, findContainer } from "../store/containers.js";
import { type ManifestEntry, type ObjectEntry, splitPath } from "../store/large-object-segments.js";
import { PointerCheck } from "../store/pointers.js";
import { openObject } from "../store/reading.js";
import { type Failure, statusLine } from "./bulk-report.js";
import type { ObjectCall } from "./call.js";
import { DEFAULT_CONTENT_TYPE } from "./object-headers.js";
import { listedTime } from "./operations/listing.js";
import type { ObjectSegment, SentSegment } from "./static-manifest.js";

const PARALLEL_LOOKUPS = 16;

type Nested = [manifest: Manifest, holder: ObjectRef];

/** The object, or why the client cannot have it. One that is itself a manifest is added to `nested`. */
async function lookUp(
  { store, caller, bucket: own, object }: ObjectCall,
  path: string,
  nested: Nested[],
): Promise<ObjectInfo | string> {
  const { container, key } = splitPath(path);
  if (container === own.name && key === object.key) return "A manifest must not include itself as a segment";
  try {
    checkContainerName(container);
    checkKey(key);
    const bucket = await findContainer(store, own.account, container);
    const { info } = await openObject(store, caller, "GetObject", { bucket, key }, { headOnly: true });
    if (info.attributes.manifest) nested.push([info.attributes.manifest, { bucket, key }]);
    return info;
  } catch (error) {
    if (error instanceof StoreError && error.status < 500) return statusLine(error.status);
    throw error;
  }
}

/** The entry to store, or how the object differs from what the client said of it. */
function entryOf(sent: ObjectSegment, info: ObjectInfo, isLast: boolean): ObjectEntry | string {
  if ((sent.size_bytes ?? info.size) !== info.size) return "Size Mismatch";
  if (unquote(sent.etag ?? info.etag) !== info.etag) return "Etag Mismatch";
  if (info.size === 0 && !isLast) return "Too small; each segment must be at least 1 byte.";
  const wanted = parseRange(`bytes=${sent.range ?? ""}`);
  const range = wanted && resolveRange(wanted, info.size);
  if (range === "unsatisfiable") return "Unsatisfiable Range";
  const { container, key } = splitPath(sent.path);
  return {
    name: `/${container}/${key}`,
    bytes: info.size,
    hash: info.etag,
    content_type: fromByteString(info.attributes.headers["content-type"] ?? DEFAULT_CONTENT_TYPE),
    last_modified: listedTime(info.modified),
    range: range && rangeLength(range) < info.size ? `${range.start}-${range.end}` : undefined,
    sub_slo: info.attributes.manifest?.kind === "static" || undefined,
  };
}

export async function checkSegments(
  call: ObjectCall,
  segments: SentSegment[],
): Promise<{ entries: ManifestEntry[]; failures: Failure[] }> {
  const failures: Failure[] = [];
  const nested: Nested[] = [];
  const entries = await mapBounded(segments, PARALLEL_LOOKUPS, async (sent): Promise<ManifestEntry[]> => {
    if ("data" in sent) return [sent];
    const found = await lookUp(call, sent.path, nested);
    const entry = typeof found === "string" ? found : entryOf(sent, found, sent === segments.at(-1));
    if (typeof entry !== "string") return [entry];
    // The report escapes the path, which half a surrogate pair cannot be.
    failures.push([Buffer.from(sent.path).toString(), entry]);
    return [];
  });
  const pointers = new PointerCheck(call.store, call.caller, call.bucket.account);
  for (const [manifest, holder] of nested) await pointers.follow(manifest, holder);
  return { entries: entries.flat(), failures };
}
