import { isoDate } from "../../src/base/dates.js";
import { StoreError } from "../../src/base/errors.js";
import { type Bucket, type HeaderMap, ROOT_ACCOUNT } from "../../src/base/model.js";
import { checkBucketName, isBucketName } from "../../src/base/names.js";
import type { BucketStorage, ObjectStorage } from "../driver.js";
import type { BucketList, ObjectList } from "./api.js";
import type { Reply } from "./reply.js";

const MAX_BUCKETS = 100;
const PAGE_SIZE = 1000;

export async function ownBucket(driver: BucketStorage & ObjectStorage, name: string): Promise<Bucket> {
  const bucket = typeof name === "string" && isBucketName(name) && (await driver.findBucket(name, ROOT_ACCOUNT));
  if (!bucket) throw new StoreError("NoSuchBucket");
  if (bucket.account !== ROOT_ACCOUNT) throw new StoreError("AccessDenied");
  return bucket;
}

export async function listBuckets(driver: BucketStorage & ObjectStorage): Promise<Reply<BucketList>> {
  const all: Bucket[] = [];
  for (let more = true; more; ) {
    const page = await driver.listBuckets(ROOT_ACCOUNT, {
      prefix: "",
      after: all.at(-1)?.name ?? "",
      limit: PAGE_SIZE,
    });
    all.push(...page);
    more = page.length === PAGE_SIZE;
  }
  const Bucket = all
    .filter(({ name }) => isBucketName(name))
    .map(({ name, created }) => ({ Name: name, CreationDate: isoDate(created) }));
  return { code: 200, body: { ListAllMyBucketsResult: { Buckets: { Bucket } } } };
}

export async function createBucket(driver: BucketStorage & ObjectStorage, name: string): Promise<Reply> {
  checkBucketName(typeof name === "string" ? name : "");
  await driver.createBucket({ account: ROOT_ACCOUNT, name, settings: {}, exclusive: true, limit: MAX_BUCKETS });
  return { code: 200, headers: { location: `/${name}` } };
}

export async function deleteBucket(driver: BucketStorage & ObjectStorage, name: string): Promise<Reply> {
  await driver.deleteBucket(await ownBucket(driver, name));
  return { code: 204 };
}

export async function listObjects(
  driver: BucketStorage & ObjectStorage,
  name: string,
  options: HeaderMap,
): Promise<Reply<ObjectList>> {
  const { prefix = "", marker = "", delimiter = "", "max-keys": maxKeys = String(PAGE_SIZE) } = options;
  if (!/^\d+$/.test(maxKeys)) throw new StoreError("InvalidArgument", "max-keys must be a whole number.");
  const bucket = await ownBucket(driver, name);
  const limit = Math.min(Number(maxKeys), PAGE_SIZE);
  const page = limit > 0 ? await driver.listObjects(bucket, { prefix, after: marker, delimiter, limit }) : undefined;
  const ListBucketResult = {
    Name: name,
    Prefix: prefix || {},
    Marker: marker || {},
    MaxKeys: maxKeys,
    IsTruncated: String(page?.next !== undefined),
    ...(page?.next !== undefined && { NextMarker: page.next }),
    Contents: (page?.items ?? []).map(({ key, modified, etag, size, owner = ROOT_ACCOUNT }) => ({
      Key: key,
      LastModified: isoDate(modified),
      ETag: `"${etag}"`,
      Size: String(size),
      Owner: { ID: owner, DisplayName: owner },
      StorageClass: "STANDARD",
    })),
    ...(delimiter !== "" && {
      Delimiter: delimiter,
      CommonPrefixes: (page?.prefixes ?? []).map((Prefix) => ({ Prefix })),
    }),
  };
  return { code: 200, body: { ListBucketResult } };
}
