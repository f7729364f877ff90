import { checkOwnership } from "../../access/acl.js";
import type { Ownership } from "../../base/bucket-settings.js";
import { StoreError } from "../../base/errors.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { emptyResponse, xmlResponse } from "../xml/documents.js";
import { malformed } from "../xml/reader.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";

export const OWNERSHIPS: Ownership[] = ["BucketOwnerEnforced", "BucketOwnerPreferred", "ObjectWriter"];

export async function getBucketOwnershipControls(call: BucketCall): Promise<HttpResponse> {
  const { ownership } = await currentSettings(call);
  if (!ownership) throw new StoreError("OwnershipControlsNotFoundError");
  return xmlResponse("OwnershipControls", [branch("Rule", leaf("ObjectOwnership", ownership))]);
}

export async function putBucketOwnershipControls(call: BucketCall): Promise<HttpResponse> {
  const { store, bucket } = call;
  const rule = (await readConfiguration(call, "OwnershipControls")).only("Rule").required("Rule");
  const text = rule.only("ObjectOwnership").value("ObjectOwnership")?.trim();
  const ownership = OWNERSHIPS.find((choice) => choice === text);
  if (!ownership) throw malformed(`ObjectOwnership must be one of: ${OWNERSHIPS.join(", ")}.`);
  await store.driver.updateBucket(bucket, (settings) => {
    const changed = { ...settings, ownership };
    checkOwnership(changed, bucket.account);
    return changed;
  });
  return emptyResponse(200);
}

export const deleteBucketOwnershipControls = (call: BucketCall): Promise<HttpResponse> =>
  saveSettings(call, { ownership: undefined }, 204);
