import { StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import type { Handler, HttpRequest, HttpResponse } from "../../http/types.js";
import { parseQuery } from "../../http/url.js";
import { findRoute } from "../find-route.js";
import { errorReply } from "../json.js";
import type { ConsoleParts } from "./call.js";
import { isPagePath, pageFile } from "./page.js";
import { CONSOLE_PATH, PROOF_HEADER, STATUS_HEADER } from "./protocol.js";
import { ROUTES } from "./routes.js";
import { Sessions } from "./sessions.js";

const ON_EVERY_REPLY: HeaderMap = {
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
};

/** These replies hold users' bytes. Should one ever be shown as a page, it has no script and no origin. */
const ON_DATA: HeaderMap = {
  "content-security-policy": "sandbox; default-src 'none'; frame-ancestors 'none'",
  "cache-control": "no-store",
};

/** "same-site" is not enough: it is what a stored page on another port of this host sends. */
function refuseOtherOrigins({ headers }: HttpRequest, needsHeader: boolean): void {
  const site = headers["sec-fetch-site"] ?? "none";
  if ((site === "same-origin" || site === "none") && (!needsHeader || headers[PROOF_HEADER] !== undefined)) return;
  throw new StoreError("AccessDenied", "Only the console's own page may send this request.");
}

/** Tells a refused operation from a refused session, and keeps it out of the browser's log of failures. */
function asAnswer(response: HttpResponse): HttpResponse {
  if (response.status < 400 || response.status >= 500) return response;
  return { ...response, status: 200, headers: { ...response.headers, [STATUS_HEADER]: String(response.status) } };
}

/** Serves the console, and passes every other request on. */
export function withConsole(next: Handler, parts: ConsoleParts): Handler {
  const sessions = new Sessions(parts.store.accounts);
  const render = (thrown: unknown): HttpResponse => errorReply(thrown, parts.store.log);

  async function answer(http: HttpRequest): Promise<HttpResponse> {
    const route = findRoute(ROUTES, http);
    refuseOtherOrigins(http, route.needs !== "ticket");
    const call = { ...parts, sessions, http, query: parseQuery(http.query) };
    if (route.needs === "nothing") return route.handle(call);
    if (route.needs === "ticket")
      return route.handle({ ...call, ...sessions.require(http, "ticket", call.query.get("ticket")) });
    const holder = sessions.require(http, "proof", http.headers[PROOF_HEADER]);
    try {
      return asAnswer(await route.handle({ ...call, ...holder }));
    } catch (thrown) {
      return asAnswer(render(thrown));
    }
  }

  return async (http) => {
    const isPage = isPagePath(http.path);
    if (!isPage && !http.path.startsWith(`${CONSOLE_PATH}/`)) return next(http);
    const response = await (isPage ? pageFile(parts.files, http) : answer(http)).catch(render);
    return {
      ...response,
      headers: { ...response.headers, ...ON_EVERY_REPLY, ...(!isPage && ON_DATA) },
      operation: response.operation === "Metrics" ? "Metrics" : "Console",
    };
  };
}
