import { isAdministrator } from "../access/accounts.js";
import { readWhole } from "../base/bytes.js";
import { StoreError } from "../base/errors.js";
import type { Handler, HttpRequest } from "../http/types.js";
import { parseQuery } from "../http/url.js";
import type { Authenticate } from "./authenticate.js";
import type { AdminService } from "./call.js";
import { findRoute } from "./find-route.js";
import { errorReply, jsonReply, parseJson } from "./json.js";
import { ROUTES } from "./routes.js";

const MAX_BODY_BYTES = 64 * 1024;

function inputOf({ method, query }: HttpRequest, body: Buffer): unknown {
  const inBody = method === "POST" || method === "PUT";
  if ((inBody ? query : body).length > 0) {
    throw new StoreError("InvalidArgument", `A ${method} takes its fields in the ${inBody ? "body" : "query"} only.`);
  }
  return inBody ? parseJson(body) : Object.fromEntries(parseQuery(query));
}

/** The path of every request: route, authenticate, authorise, handle, render. */
export function createAdminApi(service: AdminService, authenticate: Authenticate): Handler {
  const { log } = service.store;
  return async (http) => {
    let operation: string | undefined;
    try {
      const route = findRoute(ROUTES, http);
      operation = route.name;
      const { key, checkBody } = authenticate(http);
      if (!isAdministrator(key)) throw new StoreError("AccessDenied", "The admin API needs a root key with no limits.");
      const body = await readWhole(http.body, MAX_BODY_BYTES);
      checkBody(body);
      const input = inputOf(http, body);
      const result = await route.handle({ ...service, input });
      if (route.method !== "GET")
        log.info({ operation: route.name, by: key.id, input }, "An administrator made a change");
      return { ...jsonReply(route.method === "POST" ? 201 : 200, result), operation };
    } catch (thrown) {
      return { ...errorReply(thrown, log), operation };
    }
  };
}
