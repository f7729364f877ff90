import { randomUUID } from "node:crypto";
import type { LifecycleRule } from "../../base/bucket-settings.js";
import { isoDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { branch, branchIfAny, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { oneOf } from "../parameters.js";
import { emptyResponse, xmlResponse } from "../xml/documents.js";
import { readLifecycleRules } from "../xml/lifecycle.js";
import { parseXml } from "../xml/reader.js";
import { tagXml } from "../xml/tags.js";
import { currentSettings, receiveConfiguration, saveSettings } from "./configuration.js";

const ROOT = "LifecycleConfiguration";
const MAX_LIFECYCLE_BYTES = 1024 * 1024;
const MINIMUM_HEADER = "x-amz-transition-default-minimum-object-size";
const USUAL_MINIMUM = "all_storage_classes_128K";

/** `idFor` names a rule that has no ID. */
export function readLifecycleDocument(document: Buffer, idFor: (index: number) => string): LifecycleRule[] {
  return readLifecycleRules(parseXml(document, ROOT), idFor);
}

export async function putBucketLifecycleConfiguration(call: BucketCall): Promise<HttpResponse> {
  const stated = oneOf(MINIMUM_HEADER, call.http.headers[MINIMUM_HEADER], [USUAL_MINIMUM, "varies_by_storage_class"]);
  const transitionMinimum = stated === USUAL_MINIMUM ? undefined : stated;
  const lifecycle = readLifecycleDocument(await receiveConfiguration(call, MAX_LIFECYCLE_BYTES), () => randomUUID());
  await saveSettings(call, { lifecycle, transitionMinimum });
  return emptyResponse(200, { [MINIMUM_HEADER]: stated ?? USUAL_MINIMUM });
}

export async function getBucketLifecycleConfiguration(call: BucketCall): Promise<HttpResponse> {
  const { lifecycle, transitionMinimum = USUAL_MINIMUM } = await currentSettings(call);
  if (!lifecycle) throw new StoreError("NoSuchLifecycleConfiguration");
  return xmlResponse(ROOT, lifecycle.map(ruleXml), { [MINIMUM_HEADER]: transitionMinimum });
}

export function deleteBucketLifecycle(call: BucketCall): Promise<HttpResponse> {
  return saveSettings(call, { lifecycle: undefined, transitionMinimum: undefined }, 204);
}

function filterXml({ prefix, tags = [], sizeOver, sizeUnder }: LifecycleRule["filter"]): string {
  const conditions = [
    leaf("Prefix", prefix),
    ...tags.map(tagXml),
    leaf("ObjectSizeGreaterThan", sizeOver),
    leaf("ObjectSizeLessThan", sizeUnder),
  ].filter(Boolean);
  return branch("Filter", conditions.length > 1 ? branch("And", conditions) : conditions);
}

function ruleXml(rule: LifecycleRule): string {
  const { filter, expiration = {}, oldVersions } = rule;
  return branch(
    "Rule",
    leaf("ID", rule.id),
    rule.legacyPrefix ? leaf("Prefix", filter.prefix ?? "") : filterXml(filter),
    leaf("Status", rule.enabled ? "Enabled" : "Disabled"),
    branchIfAny(
      "Expiration",
      leaf("Days", expiration.days),
      expiration.date === undefined ? "" : leaf("Date", isoDate(expiration.date)),
      leaf("ExpiredObjectDeleteMarker", expiration.loneDeleteMarkers),
    ),
    branchIfAny(
      "NoncurrentVersionExpiration",
      leaf("NoncurrentDays", oldVersions?.days),
      leaf("NewerNoncurrentVersions", oldVersions?.keep),
    ),
    branchIfAny("AbortIncompleteMultipartUpload", leaf("DaysAfterInitiation", rule.abortUploadsAfterDays)),
  );
}
