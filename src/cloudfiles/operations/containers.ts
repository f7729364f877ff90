import { authorize, isAllowed } from "../../access/evaluator.js";
import { httpDate } from "../../base/dates.js";
import { hasCode, StoreError } from "../../base/errors.js";
import type { Bucket } from "../../base/model.js";
import { listingResponse, listingType } from "../../http/listings.js";
import type { HttpResponse } from "../../http/types.js";
import type { Call, ContainerCall } from "../call.js";
import { addMetadata, changesMetadata, mergeMetadata, withoutLinkKeys } from "../metadata.js";
import { timestamp } from "../object-headers.js";
import { POLICY } from "../refusals.js";
import { listEntries } from "./list-objects.js";

async function applyMetadata({ store, http, caller }: Call, bucket: Bucket): Promise<void> {
  if (changesMetadata(http.headers, "container")) authorize(caller, "PutContainerMetadata", { bucket });
  await store.driver.updateBucket(bucket, (settings) => ({
    ...settings,
    modified: Date.now(),
    metadata: mergeMetadata(settings.metadata, http.headers, "container"),
  }));
}

export async function putContainer(call: Call): Promise<HttpResponse> {
  const { store, http, address, settings } = call;
  const { bucket, created } = await store.driver.createBucket({
    account: address.account,
    name: address.container,
    settings: changesMetadata(http.headers, "container")
      ? { metadata: mergeMetadata({}, http.headers, "container") }
      : {},
    exclusive: false,
    limit: settings.maxContainers,
  });
  if (!created) await applyMetadata(call, bucket);
  return { status: created ? 201 : 202, headers: {} };
}

export async function postContainer(call: ContainerCall): Promise<HttpResponse> {
  await applyMetadata(call, call.bucket);
  return { status: 204, headers: {} };
}

export async function deleteContainer({ store, bucket }: ContainerCall): Promise<HttpResponse> {
  await store.driver.deleteBucket(bucket).catch((error: unknown) => {
    if (!hasCode(error, "BucketNotEmpty")) throw error;
    throw new StoreError("BucketNotEmpty", "The container is not empty.");
  });
  return { status: 204, headers: {} };
}

/** GET and HEAD. */
export async function getContainer(call: ContainerCall): Promise<HttpResponse> {
  const { store, http, query, bucket, caller } = call;
  const type = listingType(http, query);
  const entries = http.method === "HEAD" ? [] : await listEntries(call, type !== "text/plain");
  const response = listingResponse(type, { kind: "container", name: bucket.name }, entries);
  const usage = await store.driver.bucketUsage(bucket);
  const headers = {
    ...response.headers,
    "accept-ranges": "bytes",
    // Rounded up as in Swift, so that it is never before the time in the account's listing.
    "last-modified": httpDate(Math.ceil((bucket.settings.modified ?? bucket.created) / 1000) * 1000),
    "x-timestamp": timestamp(bucket.created),
    "x-storage-policy": POLICY,
    "x-container-object-count": String(usage.objects),
    "x-container-bytes-used": String(usage.bytes),
  };
  const { metadata } = bucket.settings;
  addMetadata(
    headers,
    isAllowed(caller, "PutContainerMetadata", { bucket }) ? metadata : withoutLinkKeys(metadata),
    "container",
  );
  return http.method === "HEAD" ? { status: 204, headers } : { ...response, headers };
}
