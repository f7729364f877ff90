import type { AccessKey } from "../access/accounts.js";
import { callerOf, withOnlyHeaders } from "../access/caller.js";
import { authorize, dependsOnTags } from "../access/evaluator.js";
import { type Tokens, tokenIn } from "../access/tokens.js";
import { StoreError } from "../base/errors.js";
import { reportFailure } from "../base/failures.js";
import { isRead } from "../http/methods.js";
import { plainError } from "../http/plain-errors.js";
import { nextRequestId } from "../http/request-id.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { encodeComponent, parseQuery } from "../http/url.js";
import { type Address, findContainer } from "../store/containers.js";
import type { Store } from "../store/store.js";
import { parseAddress } from "./address.js";
import type { Call, CloudFilesSettings } from "./call.js";
import { addCorsHeaders, answerOptions } from "./cors.js";
import { isLogin, login } from "./login.js";
import { describeService } from "./operations/info.js";
import { formPost, isFormPost } from "./public/form-post.js";
import { shapeTempUrlReply, verifyTempUrl } from "./public/temp-url.js";
import { refuseOtherAccounts, refuseWhatCannotBeServed } from "./refusals.js";
import { findRoute } from "./router.js";
import type { Route } from "./routes.js";

interface Service {
  store: Store;
  settings: CloudFilesSettings;
  tokens: Tokens;
}

/** Holds the name of the operation once it is known, also for a request that then fails. */
interface Routed {
  operation?: string;
}

/** The guide names the status for two requests on a foreign account. Swift's 403 serves for the rest. */
function foreignAccount({ method }: HttpRequest, { container, key }: Address): StoreError {
  if (method === "HEAD" && !container) return new StoreError("Unauthorized");
  return new StoreError(method === "GET" && container && !key ? "NoSuchBucket" : "AccessDenied");
}

function tokenHolder({ store, settings, tokens }: Service, http: HttpRequest, address: Address): AccessKey {
  const key = settings.authDisabled ? store.accounts.delegate(address.account) : tokens.verify(tokenIn(http.headers));
  if (!key) throw new StoreError("Unauthorized");
  if (key.account.name !== address.account) throw foreignAccount(http, address);
  return key;
}

async function authorizeAndHandle(route: Route, call: Call): Promise<HttpResponse> {
  const { store, caller, address } = call;
  switch (route.on) {
    case "account":
    case "new container":
      authorize(caller, route.action, {});
      return route.handle(call);
  }
  const bucket = await findContainer(store, address.account, address.container);
  if (route.on === "container") {
    authorize(caller, route.action, { bucket });
    return route.handle(Object.assign(call, { bucket }));
  }
  const object = { bucket, key: address.key };
  // A read is judged again when the object is opened, and only then are its tags known.
  if (route.action !== "GetObject" || !dependsOnTags(route.action, bucket)) authorize(caller, route.action, object);
  return route.handle(Object.assign(call, { bucket, object }));
}

async function serveStorage(
  service: Service,
  http: HttpRequest,
  address: Address,
  routed: Routed,
): Promise<HttpResponse> {
  const { store, settings } = service;
  const query = parseQuery(http.query);
  if (http.method === "OPTIONS") return answerOptions(store, http, address);
  if (isFormPost(http)) {
    routed.operation = "FormPost";
    return formPost(store, http, address);
  }
  const link =
    query.has("temp_url_sig") || query.has("temp_url_expires")
      ? await verifyTempUrl(store, http, address, query)
      : undefined;
  const key = link?.key ?? tokenHolder(service, http, address);
  refuseWhatCannotBeServed(http, query);
  refuseOtherAccounts(http, address);
  const route = findRoute({ http, query, address });
  routed.operation = route.name;
  const caller = callerOf(key, withOnlyHeaders(http, route.heeds ?? []), route.inS3Terms?.(query));
  const call: Call = {
    store,
    settings,
    http,
    query,
    address,
    caller,
    temporary: link !== undefined,
    containerOnly: link?.containerOnly,
  };
  const response = await authorizeAndHandle(route, call);
  if (link) shapeTempUrlReply(response, address, query);
  return response;
}

/** The path of every request: authenticate, route, authorise, handle, render. */
export function createCloudFilesApi(store: Store, settings: CloudFilesSettings, tokens: Tokens): Handler {
  const service = { store, settings, tokens };
  return async (http) => {
    const requestId = `tx${nextRequestId().toLowerCase()}`;
    const routed: Routed = { operation: isLogin(http.path) ? "Login" : undefined };
    let address: Address | undefined;
    let response: HttpResponse;
    try {
      if (isLogin(http.path)) response = login(http, { accounts: store.accounts, tokens, settings });
      else if (http.path === "/info" && isRead(http)) response = describeService(settings);
      else {
        address = parseAddress(http.path);
        response = await serveStorage(service, http, address, routed);
      }
    } catch (thrown) {
      const error = reportFailure(thrown, store.log, "A request failed", { requestId });
      response = plainError(error);
      if (response.status === 401 && address)
        response.headers["www-authenticate"] = `Swift realm="${encodeComponent(address.account)}"`;
    }
    const { origin } = http.headers;
    // Without the container's rules the reply goes out as it is, and the browser refuses it.
    if (origin && address && http.method !== "OPTIONS")
      await addCorsHeaders(store, address, origin, response).catch(() => undefined);
    response.headers["x-trans-id"] = requestId;
    response.headers["x-openstack-request-id"] = requestId;
    response.operation = routed.operation;
    return response;
  };
}
