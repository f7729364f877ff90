import { StoreError } from "../../base/errors.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { xmlResponse } from "../xml/documents.js";
import { parseWebsite, websiteXml } from "../xml/website.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";

const ROOT = "WebsiteConfiguration";
const MAX_WEBSITE_BYTES = 128 * 1024;

export async function getBucketWebsite(call: BucketCall): Promise<HttpResponse> {
  const { website } = await currentSettings(call);
  if (!website) throw new StoreError("NoSuchWebsiteConfiguration");
  return xmlResponse(ROOT, websiteXml(website));
}

export async function putBucketWebsite(call: BucketCall): Promise<HttpResponse> {
  return saveSettings(call, { website: parseWebsite(await readConfiguration(call, ROOT, MAX_WEBSITE_BYTES)) });
}

export const deleteBucketWebsite = (call: BucketCall): Promise<HttpResponse> =>
  saveSettings(call, { website: undefined }, 204);
