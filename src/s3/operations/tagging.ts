import { StoreError } from "../../base/errors.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import type { BucketCall, ReadCall } from "../call.js";
import { addVersion } from "../headers/reply.js";
import type { Route } from "../route.js";
import { MAX_BUCKET_TAGS, MAX_OBJECT_TAGS, parseTagging, taggingResponse } from "../xml/tags.js";
import { currentSettings, readConfiguration, saveSettings } from "./configuration.js";
import { describeOnly, saveControls } from "./controls.js";

async function getBucketTagging(call: BucketCall): Promise<HttpResponse> {
  const { tags } = await currentSettings(call);
  if (!tags?.length) throw new StoreError("NoSuchTagSet");
  return taggingResponse(tags);
}

async function putBucketTagging(call: BucketCall): Promise<HttpResponse> {
  const tags = parseTagging(await readConfiguration(call, "Tagging"), MAX_BUCKET_TAGS);
  return saveSettings(call, { tags: tags.length > 0 ? tags : undefined }, 204);
}

function getObjectTagging({ read: { info } }: ReadCall): HttpResponse {
  const response = taggingResponse(info.attributes.tags);
  addVersion(response.headers, info.versionId);
  return response;
}

async function putObjectTagging(call: ReadCall): Promise<HttpResponse> {
  const tags = parseTagging(await readConfiguration(call, "Tagging"), MAX_OBJECT_TAGS);
  return saveControls(call, { tags: tags.length > 0 ? tags : undefined });
}

const withTags = (): OpenOptions => ({ ...describeOnly(), withTags: true });
const ON_BUCKET = { on: "bucket" as const, needs: ["tagging"] };
const ON_OBJECT = { on: "object" as const, needs: ["tagging"], takes: ["versionId"] };

// biome-ignore format: one row a line
export const TAGGING_ROUTES: Route[] = [
  { name: "GetBucketTagging", method: "GET", ...ON_BUCKET, action: "GetBucketTagging", handle: getBucketTagging },
  { name: "PutBucketTagging", method: "PUT", ...ON_BUCKET, action: "PutBucketTagging", handle: putBucketTagging },
  { name: "DeleteBucketTagging", method: "DELETE", ...ON_BUCKET, action: "PutBucketTagging", handle: (call: BucketCall) => saveSettings(call, { tags: undefined }, 204) },
  { name: "GetObjectTagging", method: "GET", ...ON_OBJECT, action: "GetObjectTagging", open: withTags, handle: getObjectTagging },
  { name: "PutObjectTagging", method: "PUT", ...ON_OBJECT, action: "PutObjectTagging", open: describeOnly, handle: putObjectTagging },
  { name: "DeleteObjectTagging", method: "DELETE", ...ON_OBJECT, action: "DeleteObjectTagging", open: describeOnly, handle: (call: ReadCall) => saveControls(call, { tags: undefined }, 204) },
];
