import { StoreError } from "../../base/errors.js";
import type { Tag } from "../../base/model.js";
import { compareNames } from "../../base/names.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { queryPairs } from "../../http/url.js";
import { invalidArgument } from "../parameters.js";
import { xmlResponse } from "./documents.js";
import type { XmlElement } from "./reader.js";

export const MAX_OBJECT_TAGS = 10;
export const MAX_BUCKET_TAGS = 50;
export const MAX_TAG_KEY_LENGTH = 128;
export const MAX_TAG_VALUE_LENGTH = 256;

export function checkedTags(tags: Tag[], limit: number): Tag[] {
  const refuse = (message: string, details?: Record<string, string>): never => {
    throw new StoreError("InvalidTag", message, { details });
  };
  if (tags.length > limit) refuse(`There may be at most ${limit} tags.`);
  for (const { key, value } of tags) {
    if (key === "" || key.length > MAX_TAG_KEY_LENGTH)
      refuse(`A tag's key has 1 to ${MAX_TAG_KEY_LENGTH} characters.`, { TagKey: key });
    if (value.length > MAX_TAG_VALUE_LENGTH)
      refuse(`A tag's value has at most ${MAX_TAG_VALUE_LENGTH} characters.`, { TagKey: key, TagValue: value });
    if (key.startsWith("aws:") || /\p{Cc}/u.test(key + value))
      refuse("A tag cannot start with aws: or hold control characters.", { TagKey: key });
  }
  if (new Set(tags.map(({ key }) => key)).size < tags.length) refuse("Two tags have the same key.");
  return tags.sort((left, right) => compareNames(left.key, right.key));
}

export function parseTagging(root: XmlElement, limit: number): Tag[] {
  return parseTags(root.only("TagSet").required("TagSet"), limit);
}

export function parseTags(list: XmlElement, limit: number): Tag[] {
  const tags = list.only("Tag").children;
  return checkedTags(
    tags.map((tag) => ({ key: tag.only("Key", "Value").required("Key").text, value: tag.required("Value").text })),
    limit,
  );
}

export function parseTaggingHeader(header: string | undefined): Tag[] | undefined {
  if (!header) return undefined;
  let pairs: [string, string][];
  try {
    pairs = queryPairs(header);
  } catch {
    throw invalidArgument("x-amz-tagging", header, "The tags must be written as a URL's query, in UTF-8.");
  }
  return checkedTags(
    pairs.map(([key, value]) => ({ key, value })),
    MAX_OBJECT_TAGS,
  );
}

export const tagXml = ({ key, value }: Tag): string => branch("Tag", leaf("Key", key), leaf("Value", value));

export function taggingResponse(tags: Tag[] = []): HttpResponse {
  return xmlResponse("Tagging", [branch("TagSet", tags.map(tagXml))]);
}
