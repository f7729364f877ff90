import type { PublicAccessBlock } from "../../base/bucket-settings.js";
import { StoreError } from "../../base/errors.js";
import { leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import type { Route } from "../route.js";
import { xmlResponse } from "../xml/documents.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";

const ROOT = "PublicAccessBlockConfiguration";
const FLAGS: [element: string, field: keyof PublicAccessBlock][] = [
  ["BlockPublicAcls", "blockPublicAcls"],
  ["IgnorePublicAcls", "ignorePublicAcls"],
  ["BlockPublicPolicy", "blockPublicPolicy"],
  ["RestrictPublicBuckets", "restrictPublicBuckets"],
];

async function getBlock(call: BucketCall): Promise<HttpResponse> {
  const block = (await currentSettings(call)).publicAccessBlock;
  if (!block) throw new StoreError("NoSuchPublicAccessBlockConfiguration");
  return xmlResponse(
    ROOT,
    FLAGS.map(([element, field]) => leaf(element, block[field])),
  );
}

async function putBlock(call: BucketCall): Promise<HttpResponse> {
  const document = (await readConfiguration(call, ROOT)).only(...FLAGS.map(([element]) => element));
  const publicAccessBlock = {} as PublicAccessBlock;
  for (const [element, field] of FLAGS) publicAccessBlock[field] = document.flag(element) ?? false;
  return saveSettings(call, { publicAccessBlock });
}

const deleteBlock = (call: BucketCall): Promise<HttpResponse> =>
  saveSettings(call, { publicAccessBlock: undefined }, 204);

const needs = ["publicAccessBlock"];

// biome-ignore format: one row a line
export const PUBLIC_ACCESS_ROUTES: Route[] = [
  { name: "GetPublicAccessBlock", method: "GET", on: "bucket", needs, action: "GetBucketPublicAccessBlock", handle: getBlock },
  { name: "PutPublicAccessBlock", method: "PUT", on: "bucket", needs, action: "PutBucketPublicAccessBlock", handle: putBlock },
  { name: "DeletePublicAccessBlock", method: "DELETE", on: "bucket", needs, action: "PutBucketPublicAccessBlock", handle: deleteBlock },
];
