import type { Bucket } from "../../../src/base/model.js";

export const accountFolder = (account: string): string => `buckets/${account}/`;
export const recordKey = (account: string, name: string): string => accountFolder(account) + name;

/** The records that go when a bucket goes. */
export const bucketFolder = (bucket: Bucket): string => `in/${bucket.id}/`;
