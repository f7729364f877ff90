import { totalUsage } from "../../../drivers/usage.js";
import { isAllowed } from "../../access/evaluator.js";
import { listVisibleBuckets } from "../../access/key-limits.js";
import { mapBounded } from "../../base/concurrency.js";
import { hasCode } from "../../base/errors.js";
import type { AccountUsage, Bucket, HeaderMap } from "../../base/model.js";
import { compareNames, rolledUp } from "../../base/names.js";
import { type Entry, listingResponse, listingType } from "../../http/listings.js";
import type { HttpResponse } from "../../http/types.js";
import type { Call } from "../call.js";
import {
  accountMetadata,
  accountRecord,
  addMetadata,
  changesMetadata,
  mergeMetadata,
  withoutLinkKeys,
} from "../metadata.js";
import { boundsFrom, listedTime } from "./listing.js";

const COUNTS_AT_ONCE = 8;
const LAST_CHARACTER = "\u{10ffff}";

/** Containers, and as strings the prefixes that a delimiter rolls them into. */
async function findContainers({ store, address, query, caller }: Call): Promise<(Bucket | string)[]> {
  const owner = { account: address.account, limits: caller.key?.limits };
  const { prefix, delimiter, limit, isBeforeEnd, after: marker } = boundsFrom(query);
  const found: (Bucket | string)[] = [];
  for (let after = marker, shown = marker; found.length < limit; ) {
    const page = await listVisibleBuckets(store.driver, owner, { prefix, after, limit: limit - found.length });
    if (page.length === 0) break;
    for (const bucket of page) {
      if (!isBeforeEnd(bucket.name)) return found;
      const folder = rolledUp(bucket.name, prefix, delimiter);
      if (folder === undefined || compareNames(folder, shown) > 0) found.push(folder ?? bucket);
      shown = folder ?? bucket.name;
      after =
        folder === undefined || bucket.name.startsWith(folder + LAST_CHARACTER) ? bucket.name : folder + LAST_CHARACTER;
    }
  }
  return found;
}

async function describe({ store }: Call, bucket: Bucket): Promise<Entry[]> {
  try {
    const { objects, bytes } = await store.driver.bucketUsage(bucket);
    return [
      {
        name: bucket.name,
        count: objects,
        bytes,
        last_modified: listedTime(bucket.settings.modified ?? bucket.created),
      },
    ];
  } catch (error) {
    if (hasCode(error, "NoSuchBucket")) return [];
    throw error;
  }
}

async function visibleUsage({ store: { driver }, address: { account }, caller }: Call): Promise<AccountUsage> {
  const limits = caller.key?.limits;
  if (!limits?.buckets) return driver.accountUsage(account);
  const buckets = await listVisibleBuckets(
    driver,
    { account, limits },
    { prefix: "", after: "", limit: limits.buckets.length },
  );
  return totalUsage(await mapBounded(buckets, COUNTS_AT_ONCE, (bucket) => driver.bucketUsage(bucket)));
}

/** GET and HEAD. */
export async function getAccount(call: Call): Promise<HttpResponse> {
  const { store, http, query, address, caller } = call;
  const type = listingType(http, query);
  const found = http.method === "HEAD" ? [] : await findContainers(call);
  const entries = await mapBounded(found, COUNTS_AT_ONCE, async (item): Promise<Entry[]> => {
    if (typeof item === "string") return [{ subdir: item }];
    return type === "text/plain" ? [{ name: item.name }] : describe(call, item);
  });
  const response = listingResponse(type, { kind: "account", name: address.account }, entries.flat());
  const [usage, metadata] = await Promise.all([visibleUsage(call), accountMetadata(store, address.account)]);
  const headers = {
    ...response.headers,
    "accept-ranges": "bytes",
    "x-account-container-count": String(usage.buckets),
    "x-account-object-count": String(usage.objects),
    "x-account-bytes-used": String(usage.bytes),
  };
  addMetadata(headers, isAllowed(caller, "PutAccountSettings", {}) ? metadata : withoutLinkKeys(metadata), "account");
  return http.method === "HEAD" ? { status: 204, headers } : { ...response, headers };
}

export async function postAccount({ store, http, address }: Call): Promise<HttpResponse> {
  if (changesMetadata(http.headers, "account")) {
    await store.driver.changeRecord<HeaderMap>(accountRecord(address.account), (metadata) =>
      mergeMetadata(metadata, http.headers, "account"),
    );
  }
  return { status: 204, headers: {} };
}
