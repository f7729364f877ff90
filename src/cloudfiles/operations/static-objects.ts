/** The three uses of `?multipart-manifest`. */

import { closeBody, readWhole } from "../../base/bytes.js";
import { unquote } from "../../base/conditions.js";
import { httpDate } from "../../base/dates.js";
import { hashHex } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import type { ObjectInfo } from "../../base/model.js";
import { uncheckedPayload } from "../../base/payload.js";
import { listingType } from "../../http/listings.js";
import { objectReply } from "../../http/object-reply.js";
import type { HttpResponse } from "../../http/types.js";
import {
  MAX_MANIFEST_BYTES,
  MAX_MANIFEST_DEPTH,
  type ManifestEntry,
  measureEntries,
  readEntries,
  splitPath,
} from "../../store/large-object-segments.js";
import { openObject } from "../../store/reading.js";
import { reportResponse, statusLine } from "../bulk-report.js";
import type { ObjectCall } from "../call.js";
import { Deletion } from "../deletion.js";
import { attributesFrom, isTrue, objectHeaders, writeConditionsFrom } from "../object-headers.js";
import { checkSegments } from "../segment-check.js";
import { asSent, parseManifest } from "../static-manifest.js";
import { authorizeAttributes } from "../write-rights.js";
import { sendObject } from "./get-object.js";

/** A TempURL opens one object, and a manifest reaches others. */
function refuseTemporary({ temporary }: ObjectCall): void {
  if (temporary) throw new StoreError("BadRequest", "multipart-manifest cannot be used with a temporary URL.");
}

/**
 * Undefined for an object that is not marked as a static large one. That of an S3 multipart upload is so marked, and
 * clients ask for its manifest before they replace or delete it: it has no segments.
 */
async function readManifest(
  { store, caller }: ObjectCall,
  object: ObjectCall["object"],
): Promise<{ info: ObjectInfo; entries: ManifestEntry[] } | undefined> {
  const { info, body } = await openObject(store, caller, "GetObject", object, { raw: true });
  if (info.attributes.manifest?.kind === "static") return { info, entries: await readEntries(body) };
  closeBody(body);
  return info.multipart && !info.attributes.manifest ? { info, entries: [] } : undefined;
}

export async function putStaticManifest(call: ObjectCall): Promise<HttpResponse> {
  refuseTemporary(call);
  const { store, http, query, object } = call;
  for (const name of ["x-copy-from", "x-object-manifest"]) {
    if (name in http.headers) throw new StoreError("BadRequest", `A static manifest cannot have the header ${name}.`);
  }
  const type = listingType(http, query);
  const attributes = attributesFrom(call);
  const conditions = writeConditionsFrom(http.headers);
  await authorizeAttributes(call, object, attributes);
  const { entries, failures } = await checkSegments(
    call,
    parseManifest(await readWhole(http.body, MAX_MANIFEST_BYTES)),
  );
  if (failures.length > 0) return reportResponse(400, type, { kind: "upload", fields: {}, failures });

  const { size, etag } = measureEntries(entries);
  if (unquote(http.headers.etag || etag).toLowerCase() !== etag) {
    throw new StoreError("BadDigest", "The ETag is not the MD5 of the segments' ETags.");
  }
  const stored = Buffer.from(JSON.stringify(entries));
  if (stored.length > MAX_MANIFEST_BYTES || !Number.isSafeInteger(size)) {
    throw new StoreError("EntityTooLarge", "The manifest, or the object that it describes, is too large.");
  }
  const { modified } = await store.driver.putObject(object, uncheckedPayload(stored), {
    attributes: { ...attributes, manifest: { kind: "static", size, etag } },
    conditions,
  });
  const headers = { etag: `"${etag}"`, "last-modified": httpDate(modified) };
  if (!isTrue(query.get("heartbeat"))) return { status: 201, headers };
  // Who asks for a heartbeat reads the outcome from the body.
  const fields = {
    Etag: headers.etag,
    "Last Modified": headers["last-modified"],
    "Response Body": "",
    "Response Status": statusLine(201),
  };
  return reportResponse(202, type, { kind: "upload", fields, failures });
}

/** GET and HEAD. */
export async function getManifest(call: ObjectCall): Promise<HttpResponse> {
  refuseTemporary(call);
  const manifest = await readManifest(call, call.object);
  if (!manifest) return sendObject(call, { raw: true });
  const { info, entries } = manifest;
  const body = Buffer.from(JSON.stringify(call.query.get("format") === "raw" ? entries.map(asSent) : entries));
  const etag = hashHex("md5", body);
  const headers = { ...objectHeaders(info), etag };
  // The raw form is for sending back, and keeps the type that the object is to have.
  const type = call.query.get("format") === "raw" ? undefined : { "content-type": "application/json; charset=utf-8" };
  return objectReply(call.http, { info: { ...info, etag, size: body.length }, body }, { ...headers, ...type });
}

/** A manifest goes last, and only if all its segments went, so that a failed request can be repeated. */
export async function deleteWithSegments(call: ObjectCall): Promise<HttpResponse> {
  refuseTemporary(call);
  const deletion = new Deletion(call);
  const visited = new Set<string>();

  const deleteTree = async (path: string, depth: number): Promise<void> => {
    if (visited.has(path)) return;
    visited.add(path);
    if (depth > MAX_MANIFEST_DEPTH) throw new StoreError("SegmentConflict");
    const { container, key } = splitPath(path);
    const manifest = await readManifest(call, { bucket: await deletion.container(container), key });
    if (!manifest) {
      deletion.failures.push([path, "Not an SLO manifest"]);
      return;
    }
    const failedBefore = deletion.failures.length;
    const segments = manifest.entries.filter((entry) => "name" in entry);
    await deletion.deleteAll(segments.filter((entry) => !entry.sub_slo).map((entry) => entry.name));
    for (const { name, sub_slo } of segments) {
      if (sub_slo) await deletion.attempt(name, () => deleteTree(name, depth + 1));
    }
    if (deletion.failures.length === failedBefore) await deletion.deleteAll([path]);
  };

  const path = `/${call.bucket.name}/${call.object.key}`;
  await deletion.attempt(path, () => deleteTree(path, 1));
  return deletion.response();
}
