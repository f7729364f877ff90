/** What the operations on a bucket's configuration share. */
import type { BucketSettings } from "../../base/model.js";
import type { HttpResponse } from "../../http/types.js";
import { readDocument } from "../body/payload.js";
import type { BucketCall, Call } from "../call.js";
import { emptyResponse } from "../xml/documents.js";
import { parseXml, type XmlElement } from "../xml/reader.js";

const MAX_CONFIGURATION_BYTES = 64 * 1024;

export function receiveConfiguration({ http, signer }: Call, limit = MAX_CONFIGURATION_BYTES): Promise<Buffer> {
  return readDocument(http, signer, { limit });
}

export async function readConfiguration(call: Call, root: string, limit?: number): Promise<XmlElement> {
  return parseXml(await receiveConfiguration(call, limit), root);
}

export function currentSettings({ store, bucket }: BucketCall): Promise<BucketSettings> {
  return store.driver.currentSettings(bucket);
}

/** What `patch` names is replaced; undefined removes it. */
export async function saveSettings(
  { store, bucket }: BucketCall,
  patch: BucketSettings,
  status = 200,
): Promise<HttpResponse> {
  await store.driver.updateBucket(bucket, (settings) => ({ ...settings, ...patch }));
  return emptyResponse(status);
}
