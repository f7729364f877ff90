import { callerOf } from "../../access/caller.js";
import { StoreError } from "../../base/errors.js";
import { reportFailure } from "../../base/failures.js";
import { isBucketName } from "../../base/names.js";
import { isRead, methodNotAllowed } from "../../http/methods.js";
import { nextRequestId } from "../../http/request-id.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { decodePath } from "../../http/url.js";
import type { Store } from "../../store/store.js";
import type { Address } from "../address.js";
import { addCorsHeaders, preflight } from "../cors.js";
import { addIdentity } from "../xml/errors.js";
import { sendPage } from "./pages.js";
import { errorPage } from "./replies.js";

async function answer(store: Store, http: HttpRequest, address: Address): Promise<HttpResponse> {
  const { bucketName, key } = address;
  const bucket = isBucketName(bucketName) ? await store.driver.findBucket(bucketName, undefined) : undefined;
  if (!bucket) throw new StoreError("NoSuchBucket");
  const { website } = bucket.settings;
  if (!website) throw new StoreError("NoSuchWebsiteConfiguration");
  if (http.method === "OPTIONS") return preflight(store, http, address);
  if (!isRead(http)) throw methodNotAllowed(["GET", "HEAD", "OPTIONS"]);
  return sendPage({ store, http, caller: callerOf(undefined, http), bucket, website }, key);
}

/** Serves buckets as websites. Every visitor is anonymous, whatever credentials the request carries. */
export function createWebsites(store: Store): (http: HttpRequest, bucketName: string) => Promise<HttpResponse> {
  return async (http, bucketName) => {
    const requestId = nextRequestId();
    const address: Address = { bucketName, key: "", hostBucket: bucketName };
    let response: HttpResponse;
    try {
      if (!http.path.startsWith("/")) throw new StoreError("InvalidURI");
      address.key = decodePath(http.path.slice(1));
      response = await answer(store, http, address);
    } catch (thrown) {
      const error = reportFailure(thrown, store.log, "A request failed", { requestId });
      // The full message of a segment's fault names its container, which may be private.
      const shown = error.code === "SegmentConflict" ? new StoreError(error.code) : error;
      response = errorPage(shown, { BucketName: bucketName, Key: address.key, RequestId: requestId });
    }
    addIdentity(response.headers, requestId);
    if (http.headers.origin !== undefined) await addCorsHeaders(store, http, address, response);
    response.operation = "GetPage";
    return response;
  };
}
