import { mapBounded } from "../../base/concurrency.js";
import type { WriteConditions } from "../../base/conditions.js";
import { parseDate } from "../../base/dates.js";
import { StoreError, toStoreError } from "../../base/errors.js";
import { checkKey } from "../../base/names.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { authorize } from "../../store/access.js";
import { readDocument } from "../body/payload.js";
import type { BucketCall, ObjectCall } from "../call.js";
import { emptyResponse, xmlResponse } from "../documents.js";
import { invalidArgument, wholeNumber } from "../parameters.js";
import { malformed, parseXml, type XmlElement } from "../xml-reader.js";

const MAX_KEYS = 1000;
/** Room for the most keys at their longest, with every byte escaped. */
const MAX_DOCUMENT_BYTES = 7 * 1024 * 1024;
const DELETES_AT_ONCE = 128;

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

export async function deleteObject({ store, object, http: { headers } }: ObjectCall): Promise<HttpResponse> {
  const conditions = conditionsFrom(
    headers["if-match"],
    headers["x-amz-if-match-size"],
    headers["x-amz-if-match-last-modified-time"],
  );
  await store.driver.deleteObject(object, { conditions });
  return emptyResponse(204);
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

async function deleteEntry(
  { store, caller, bucket }: BucketCall,
  { key, versionId, conditions }: Entry,
  quiet: boolean,
): Promise<string> {
  const named = [leaf("Key", key), leaf("VersionId", versionId)];
  try {
    checkKey(key);
    authorize(caller, "DeleteObject", { bucket, key });
    if (versionId !== undefined) throw new StoreError("NotImplemented", "Versions are not implemented.");
    await store.driver.deleteObject({ bucket, key }, { conditions });
    return quiet ? "" : branch("Deleted", named);
  } catch (thrown) {
    const { code, message, cause } = toStoreError(thrown);
    if (code === "InternalError") store.log.error({ err: cause ?? thrown }, "A delete failed");
    return branch("Error", named, leaf("Code", code), leaf("Message", message));
  }
}

export async function deleteObjects(call: BucketCall): Promise<HttpResponse> {
  const request = parseXml(await readDocument(call.http, call.signer, { limit: MAX_DOCUMENT_BYTES }), "Delete").only(
    "Object",
    "Quiet",
  );
  const entries = request.all("Object").map(parseEntry);
  if (entries.length === 0 || entries.length > MAX_KEYS) throw malformed(`Delete must name 1 to ${MAX_KEYS} objects.`);
  const quiet = request.flag("Quiet") ?? false;
  return xmlResponse(
    "DeleteResult",
    await mapBounded(entries, DELETES_AT_ONCE, (entry) => deleteEntry(call, entry, quiet)),
  );
}
