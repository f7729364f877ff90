import { actionOn } from "../../access/actions.js";
import { isAllowed, mightBeAllowed } from "../../access/evaluator.js";
import { mapBounded } from "../../base/concurrency.js";
import type { WriteConditions } from "../../base/conditions.js";
import { parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { reportFailure } from "../../base/failures.js";
import { checkKey } from "../../base/names.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { readDocument } from "../body/payload.js";
import type { BucketCall, ObjectCall } from "../call.js";
import { bypassesGovernance } from "../headers/lock.js";
import { addVersion } from "../headers/reply.js";
import { invalidArgument, wholeNumber } from "../parameters.js";
import { emptyResponse, xmlResponse } from "../xml/documents.js";
import { malformed, parseXml, type XmlElement } from "../xml/reader.js";

const MAX_KEYS = 1000;
/** Room for the most keys at their longest, with every byte escaped. */
export const MAX_DOCUMENT_BYTES = 7 * 1024 * 1024;
const DELETES_AT_ONCE = 128;
const DELETE_ACTIONS = ["DeleteObject", "DeleteObjectVersion"] as const;

function conditionsFrom(
  ifMatch: string | undefined,
  size: string | undefined,
  time: string | undefined,
): WriteConditions | undefined {
  if ((ifMatch ?? size ?? time) === undefined) return undefined;
  const ifModified = parseDate(time);
  if (time !== undefined && ifModified === undefined)
    throw invalidArgument("LastModifiedTime", time, "The time is not a date.");
  return { ifMatch, ifModified, ifSize: wholeNumber("Size", size, { max: Number.MAX_SAFE_INTEGER }) };
}

export async function deleteObject(call: ObjectCall): Promise<HttpResponse> {
  const { store, object } = call;
  const { headers } = call.http;
  const conditions = conditionsFrom(
    headers["if-match"],
    headers["x-amz-if-match-size"],
    headers["x-amz-if-match-last-modified-time"],
  );
  const deleted = await store.driver.deleteObject(object, {
    conditions,
    bypassGovernance: bypassesGovernance(call, object),
  });
  return emptyResponse(
    204,
    addVersion(deleted.deleteMarker ? { "x-amz-delete-marker": "true" } : {}, deleted.versionId),
  );
}

interface Entry {
  key: string;
  versionId: string | undefined;
  conditions: WriteConditions | undefined;
}

function parseEntry(entry: XmlElement): Entry {
  entry.only("Key", "VersionId", "ETag", "Size", "LastModifiedTime");
  return {
    key: entry.required("Key").only().text,
    versionId: entry.value("VersionId") || undefined,
    conditions: conditionsFrom(entry.value("ETag"), entry.value("Size"), entry.value("LastModifiedTime")),
  };
}

function mayDelete({ caller, bucket }: BucketCall, entry: Entry): boolean {
  return isAllowed(caller, actionOn("DeleteObject", entry), { bucket, key: entry.key, versionId: entry.versionId });
}

async function deleteEntry(call: BucketCall, entry: Entry, quiet: boolean): Promise<string> {
  const { store, bucket } = call;
  const { key, versionId, conditions } = entry;
  const named = [leaf("Key", key), leaf("VersionId", versionId)];
  try {
    checkKey(key);
    if (!mayDelete(call, entry)) throw new StoreError("AccessDenied");
    const deleted = await store.driver.deleteObject(
      { bucket, key, versionId },
      { conditions, bypassGovernance: bypassesGovernance(call, entry) },
    );
    const marker = deleted.deleteMarker
      ? [leaf("DeleteMarker", true), leaf("DeleteMarkerVersionId", deleted.versionId)]
      : [];
    return quiet ? "" : branch("Deleted", named, marker);
  } catch (thrown) {
    const { code, message } = reportFailure(thrown, store.log, "A delete failed");
    return branch("Error", named, leaf("Code", code), leaf("Message", message));
  }
}

export async function deleteObjects(call: BucketCall): Promise<HttpResponse> {
  // A stranger must not get megabytes parsed.
  if (!DELETE_ACTIONS.some((action) => mightBeAllowed(call.caller, action, call.bucket)))
    throw new StoreError("AccessDenied");
  const request = parseXml(await readDocument(call.http, call.signer, { limit: MAX_DOCUMENT_BYTES }), "Delete").only(
    "Object",
    "Quiet",
  );
  const entries = request.all("Object").map(parseEntry);
  if (entries.length === 0 || entries.length > MAX_KEYS) throw malformed(`Delete must name 1 to ${MAX_KEYS} objects.`);
  if (!entries.some((entry) => mayDelete(call, entry))) throw new StoreError("AccessDenied");
  const quiet = request.flag("Quiet") ?? false;
  return xmlResponse(
    "DeleteResult",
    await mapBounded(entries, DELETES_AT_ONCE, (entry) => deleteEntry(call, entry, quiet)),
  );
}
