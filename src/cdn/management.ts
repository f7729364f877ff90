import { authorize } from "../access/evaluator.js";
import { type Tokens, tokenIn } from "../access/tokens.js";
import { StoreError } from "../base/errors.js";
import { checkKey } from "../base/names.js";
import { methodNotAllowed } from "../http/methods.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { decodePath } from "../http/url.js";
import { type Address, checkContainerName } from "../store/containers.js";
import type { Store } from "../store/store.js";
import type { CdnSettings } from "./call.js";
import { rendered } from "./replies.js";
import { ROUTES, type Route } from "./routes.js";

export const isManagementPath = (path: string): boolean => path.startsWith("/cdn/");

function parseAddress(path: string): Address {
  const [, , version, account, container = "", ...rest] = decodePath(path).split("/");
  if (version !== "v1" || !account) throw new StoreError("NoSuchKey", "CDN management is at /cdn/v1/<account>.");
  const key = rest.join("/");
  if (container || key) checkContainerName(container);
  if (key) checkKey(key);
  return { account, container, key };
}

function findRoute(method: string, { container, key }: Address): Route {
  const on = key ? "object" : container ? "container" : "account";
  const routes = ROUTES.filter((route) => route.on === on);
  const route = routes.find((row) => row.method === method);
  if (route) return route;
  throw methodNotAllowed(routes.map((row) => row.method));
}

/** The path of every management request: authenticate, route, authorise, handle, render. */
export function createCdnManagement(store: Store, settings: CdnSettings, tokens: Tokens): Handler {
  async function manage(http: HttpRequest, routed: { operation?: string }): Promise<HttpResponse> {
    const address = parseAddress(http.path);
    const key = settings.authDisabled
      ? (store.accounts.delegate(address.account) ?? store.accounts.rootKey)
      : tokens.verify(tokenIn(http.headers));
    if (!key) throw new StoreError("Unauthorized", "The token is missing, altered or expired.");
    if (key.account.name !== address.account) throw new StoreError("AccessDenied", "The token is another account's.");
    const route = findRoute(http.method, address);
    routed.operation = route.name;
    authorize({ key }, route.action, {});
    return route.handle({ store, settings, http, address });
  }
  return async (http) => {
    const routed = {};
    return Object.assign(await rendered(manage(http, routed), store.log), routed);
  };
}
