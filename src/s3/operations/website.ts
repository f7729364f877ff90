import { StoreError } from "../../base/errors.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import type { Route } from "../route.js";
import { xmlResponse } from "../xml/documents.js";
import { parseWebsite, websiteXml } from "../xml/website.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";

const ROOT = "WebsiteConfiguration";
const MAX_WEBSITE_BYTES = 128 * 1024;

async function getWebsite(call: BucketCall): Promise<HttpResponse> {
  const { website } = await currentSettings(call);
  if (!website) throw new StoreError("NoSuchWebsiteConfiguration");
  return xmlResponse(ROOT, websiteXml(website));
}

async function putWebsite(call: BucketCall): Promise<HttpResponse> {
  return saveSettings(call, { website: parseWebsite(await readConfiguration(call, ROOT, MAX_WEBSITE_BYTES)) });
}

const deleteWebsite = (call: BucketCall): Promise<HttpResponse> => saveSettings(call, { website: undefined }, 204);

// biome-ignore format: one row a line
export const WEBSITE_ROUTES: Route[] = [
  { name: "GetBucketWebsite", method: "GET", on: "bucket", needs: ["website"], action: "GetBucketWebsite", handle: getWebsite },
  { name: "PutBucketWebsite", method: "PUT", on: "bucket", needs: ["website"], action: "PutBucketWebsite", handle: putWebsite },
  { name: "DeleteBucketWebsite", method: "DELETE", on: "bucket", needs: ["website"], action: "DeleteBucketWebsite", handle: deleteWebsite },
];
