import { StoreError } from "../../base/errors.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import type { BucketCall, ReadCall } from "../call.js";
import { addVersion } from "../headers/reply.js";
import { MAX_BUCKET_TAGS, MAX_OBJECT_TAGS, parseTagging, taggingResponse } from "../xml/tags.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";
import { describeOnly, saveControls } from "./controls.js";

export async function getBucketTagging(call: BucketCall): Promise<HttpResponse> {
  const { tags } = await currentSettings(call);
  if (!tags?.length) throw new StoreError("NoSuchTagSet");
  return taggingResponse(tags);
}

export async function putBucketTagging(call: BucketCall): Promise<HttpResponse> {
  const tags = parseTagging(await readConfiguration(call, "Tagging"), MAX_BUCKET_TAGS);
  return saveSettings(call, { tags: tags.length > 0 ? tags : undefined }, 204);
}

export function deleteBucketTagging(call: BucketCall): Promise<HttpResponse> {
  return saveSettings(call, { tags: undefined }, 204);
}

export function getObjectTagging({ read: { info } }: ReadCall): HttpResponse {
  const response = taggingResponse(info.attributes.tags);
  addVersion(response.headers, info.versionId);
  return response;
}

export async function putObjectTagging(call: ReadCall): Promise<HttpResponse> {
  const tags = parseTagging(await readConfiguration(call, "Tagging"), MAX_OBJECT_TAGS);
  return saveControls(call, { tags: tags.length > 0 ? tags : undefined });
}

export function deleteObjectTagging(call: ReadCall): Promise<HttpResponse> {
  return saveControls(call, { tags: undefined }, 204);
}

export const withTags = (): OpenOptions => ({ ...describeOnly(), withTags: true });
