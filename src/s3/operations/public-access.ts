import type { PublicAccessBlock } from "../../base/bucket-settings.js";
import { StoreError } from "../../base/errors.js";
import { leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { BucketCall } from "../call.js";
import { xmlResponse } from "../xml/documents.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";

const ROOT = "PublicAccessBlockConfiguration";
const FLAGS: [element: string, field: keyof PublicAccessBlock][] = [
  ["BlockPublicAcls", "blockPublicAcls"],
  ["IgnorePublicAcls", "ignorePublicAcls"],
  ["BlockPublicPolicy", "blockPublicPolicy"],
  ["RestrictPublicBuckets", "restrictPublicBuckets"],
];

export async function getPublicAccessBlock(call: BucketCall): Promise<HttpResponse> {
  const block = (await currentSettings(call)).publicAccessBlock;
  if (!block) throw new StoreError("NoSuchPublicAccessBlockConfiguration");
  return xmlResponse(
    ROOT,
    FLAGS.map(([element, field]) => leaf(element, block[field])),
  );
}

export async function putPublicAccessBlock(call: BucketCall): Promise<HttpResponse> {
  const document = (await readConfiguration(call, ROOT)).only(...FLAGS.map(([element]) => element));
  const publicAccessBlock = {} as PublicAccessBlock;
  for (const [element, field] of FLAGS) publicAccessBlock[field] = document.flag(element) ?? false;
  return saveSettings(call, { publicAccessBlock });
}

export const deletePublicAccessBlock = (call: BucketCall): Promise<HttpResponse> =>
  saveSettings(call, { publicAccessBlock: undefined }, 204);
