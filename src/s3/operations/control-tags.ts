/** A bucket's tags through S3 Control, where Terraform's provider reads and changes them. */
import type { Tag } from "../../base/model.js";
import { branch, XML_DECLARATION } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { queryPairs } from "../../http/url.js";
import type { BucketCall } from "../call.js";
import { emptyResponse } from "../xml/documents.js";
import { checkedTags, MAX_BUCKET_TAGS, parseTags, tagXml } from "../xml/tags.js";
import { currentSettings, readConfiguration } from "./configuration.js";

const NAMESPACE = "http://awss3control.amazonaws.com/doc/2018-08-20/";

export async function listTagsForResource(call: BucketCall): Promise<HttpResponse> {
  const { tags = [] } = await currentSettings(call);
  return {
    status: 200,
    headers: { "content-type": "application/xml" },
    body: `${XML_DECLARATION}<ListTagsForResourceResult xmlns="${NAMESPACE}">${branch("Tags", tags.map(tagXml))}</ListTagsForResourceResult>`,
  };
}

async function changeTags({ store, bucket }: BucketCall, removed: string[], added: Tag[]): Promise<HttpResponse> {
  await store.driver.updateBucket(bucket, (settings) => {
    const kept = (settings.tags ?? []).filter(({ key }) => !removed.includes(key));
    const tags = checkedTags([...kept, ...added], MAX_BUCKET_TAGS);
    return { ...settings, tags: tags.length > 0 ? tags : undefined };
  });
  return emptyResponse(204);
}

export async function tagResource(call: BucketCall): Promise<HttpResponse> {
  const root = (await readConfiguration(call, "TagResourceRequest")).only("Tags");
  const tags = parseTags(root.required("Tags"), MAX_BUCKET_TAGS);
  return changeTags(
    call,
    tags.map(({ key }) => key),
    tags,
  );
}

export function untagResource(call: BucketCall): Promise<HttpResponse> {
  const keys = queryPairs(call.http.query).flatMap(([name, key]) => (name === "tagKeys" ? key : []));
  return changeTags(call, keys, []);
}
