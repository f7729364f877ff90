import type { Tag as BackendTag } from "@aws-sdk/client-s3";
import type { Tag } from "../../../src/base/model.js";

export const toTagSet = (tags: Tag[]): BackendTag[] => tags.map(({ key, value }) => ({ Key: key, Value: value }));

export const fromTagSet = (tags: BackendTag[] | undefined): Tag[] | undefined =>
  tags?.length ? tags.map(({ Key = "", Value = "" }) => ({ key: Key, value: Value })) : undefined;
