import { readWhole } from "../base/bytes.js";
import { StoreError, toStoreError } from "../base/errors.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { parseQuery } from "../http/url.js";
import { isAdministrator } from "../store/accounts.js";
import type { Authenticate } from "./authenticate.js";
import type { AdminService } from "./call.js";
import { ROUTES, type Route } from "./routes.js";

const MAX_BODY_BYTES = 64 * 1024;

function findRoute({ method, path }: HttpRequest): Route {
  const routes = ROUTES.filter((route) => route.path === path);
  if (routes.length === 0) throw new StoreError("NoSuchRoute");
  const route = routes.find((row) => row.method === method);
  if (route) return route;
  throw new StoreError("MethodNotAllowed", undefined, {
    headers: { allow: routes.map((row) => row.method).join(", ") },
  });
}

function inputOf({ method, query }: HttpRequest, body: Buffer): unknown {
  const inBody = method === "POST" || method === "PUT";
  if ((inBody ? query : body).length > 0) {
    throw new StoreError("InvalidArgument", `A ${method} takes its fields in the ${inBody ? "body" : "query"} only.`);
  }
  if (!inBody) return Object.fromEntries(parseQuery(query));
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch {
    throw new StoreError("InvalidArgument", "The body must be JSON in UTF-8.");
  }
}

function jsonReply(status: number, document: object, headers?: Record<string, string>): HttpResponse {
  return {
    status,
    headers: {
      ...headers,
      "content-type": "application/json",
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    },
    body: `${JSON.stringify(document)}\n`,
  };
}

/** The path of every request: route, authenticate, authorise, handle, render. */
export function createAdminApi(service: AdminService, authenticate: Authenticate): Handler {
  const { log } = service.store;
  return async (http) => {
    try {
      const route = findRoute(http);
      const { key, checkBody } = authenticate(http);
      if (!isAdministrator(key)) throw new StoreError("AccessDenied", "The admin API needs a root key with no limits.");
      const body = await readWhole(http.body, MAX_BODY_BYTES);
      checkBody(body);
      const input = inputOf(http, body);
      const result = await route.handle({ ...service, input });
      if (route.method !== "GET")
        log.info({ operation: route.name, by: key.id, input }, "An administrator made a change");
      return jsonReply(route.method === "POST" ? 201 : 200, result);
    } catch (thrown) {
      const { code, message, status, headers, cause } = toStoreError(thrown);
      if (code === "InternalError") log.error({ err: cause ?? thrown }, "An admin request failed");
      return jsonReply(status, { code, message }, headers);
    }
  };
}
