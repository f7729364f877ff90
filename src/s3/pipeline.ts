import type { ObjectRef } from "../../drivers/driver.js";
import { actionOn } from "../access/actions.js";
import { authorizedRead } from "../access/authorized-read.js";
import { callerOf, withoutHeaders } from "../access/caller.js";
import { type Action, authorize, dependsOnTags, isAllowed, isOpenToInitiator } from "../access/evaluator.js";
import { policyOf } from "../access/policy/policy.js";
import { closeBody } from "../base/bytes.js";
import { hasCode } from "../base/errors.js";
import { reportFailure } from "../base/failures.js";
import { checkKey } from "../base/names.js";
import { nextRequestId } from "../http/request-id.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { parseQuery } from "../http/url.js";
import { openObject } from "../store/reading.js";
import type { Store } from "../store/store.js";
import { type Address, parseAddress } from "./address.js";
import { authenticate } from "./auth/authenticate.js";
import type { Call, S3Settings } from "./call.js";
import { addCorsHeaders, preflight } from "./cors.js";
import { findBucket } from "./find-bucket.js";
import { adoptQueryHeaders, checkHeaderSize, refuseUnbuiltHeaders } from "./headers/rules.js";
import { versionIdFrom } from "./parameters.js";
import type { Route } from "./route.js";
import { findRoute } from "./router.js";
import { showBodyToPolicy } from "./stated-in-body.js";
import { addIdentity, errorResponse } from "./xml/errors.js";

export function identify(store: Store, settings: S3Settings, http: HttpRequest, address: Address): Call {
  const { accounts } = store;
  const { bucketName, hostBucket } = address;
  const query = parseQuery(http.query);
  const signer = settings.authDisabled
    ? undefined
    : authenticate(http, { query, hostBucket, findKey: (id) => accounts.findKey(id), now: Date.now() });
  if (signer?.presigned || settings.authDisabled) adoptQueryHeaders(query, http.headers);
  const caller = callerOf(settings.authDisabled ? accounts.rootKey : signer?.key, http, query, signer);
  return { store, settings, http, query, bucketName, signer, caller };
}

/** For the actions on a key that can turn on what is stored: who began the upload, or the object's tags. */
async function authorizeOnStored({ store, caller, query }: Call, action: Action, object: ObjectRef): Promise<void> {
  if (isOpenToInitiator(action)) {
    if (isAllowed(caller, action, object)) return;
    const upload = await store.driver
      .getUpload({ ...object, uploadId: query.get("uploadId") ?? "" })
      .catch((error: unknown) => (hasCode(error, "NoSuchUpload") ? undefined : Promise.reject(error)));
    authorize(caller, action, { ...object, upload });
  } else if (dependsOnTags(action, object.bucket)) {
    await authorizedRead(store.driver, caller, action, object, { headOnly: true });
  } else authorize(caller, action, object);
}

/** Looks up what the route is on, checks its permission against that, and only then calls it. */
async function authorizeAndHandle(route: Route, call: Call, key: string): Promise<HttpResponse> {
  const { store, caller } = call;
  switch (route.on) {
    case "form":
      return route.handle(call);
    case "account":
    case "new bucket":
      authorize(caller, route.action, {});
      return route.handle(call);
  }
  const bucket = await findBucket(call, call.bucketName, "x-amz-expected-bucket-owner");
  const object = { bucket, key, versionId: versionIdFrom(call.query.get("versionId")) };
  const action = actionOn(route.action, object);
  if (policyOf(bucket)?.asksAboutBody(action)) await showBodyToPolicy(call, action);
  switch (route.on) {
    case "keys":
      return route.handle(Object.assign(call, { bucket }));
    case "bucket":
      authorize(caller, route.action, { bucket });
      return route.handle(Object.assign(call, { bucket }));
    case "key":
      if (route.ignores) caller.request = withoutHeaders(call.http, route.ignores(call.http.headers));
      if (route.action === "PutObject" || route.action === "DeleteObject") authorize(caller, action, object);
      else await authorizeOnStored(call, action, object);
      return route.handle(Object.assign(call, { bucket, object }));
    case "object": {
      const read = await openObject(store, caller, route.action, object, route.open(call));
      let response: HttpResponse | undefined;
      try {
        response = await route.handle(Object.assign(call, { bucket, object, read }));
        return response;
      } finally {
        if (response?.body !== read.body) closeBody(read.body);
      }
    }
  }
}

/** The path of every request: authenticate, route, authorise, handle, render. */
export function createS3Api(store: Store, settings: S3Settings): Handler {
  return async (http) => {
    const requestId = nextRequestId();
    let address: Address | undefined;
    let query: Map<string, string> | undefined;
    let operation: string | undefined;
    let response: HttpResponse;
    try {
      checkHeaderSize(http.headers);
      address = parseAddress(http, settings.domain);
      if (address.key) checkKey(address.key);
      if (http.method === "OPTIONS") {
        response = await preflight(store, http, address);
      } else {
        const call = identify(store, settings, http, address);
        query = call.query;
        const route = findRoute(http, address, query);
        operation = route.name;
        refuseUnbuiltHeaders(http.headers);
        response = await authorizeAndHandle(route, call, address.key);
      }
    } catch (thrown) {
      const error = reportFailure(thrown, store.log, "A request failed", { requestId });
      response = errorResponse(error, { requestId, http, address, query });
    }
    addIdentity(response.headers, requestId);
    if (http.headers.origin && address) await addCorsHeaders(store, http, address, response);
    response.operation = operation;
    return response;
  };
}
