import { createHash, timingSafeEqual } from "node:crypto";
import { StoreError } from "../base/errors.js";
import { reportFailure } from "../base/failures.js";
import type { Log } from "../base/log.js";
import { isRead, methodNotAllowed } from "../http/methods.js";
import { plainError } from "../http/plain-errors.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { CONTENT_TYPE, toExposition } from "./exposition.js";
import type { Figures } from "./figures.js";

const BEARER = /^Bearer +(.+)$/i;

export interface MetricsEndpointParts {
  config: { metricsToken?: string; auth: "enabled" | "disabled" };
  log: Log;
  figures(): Promise<Figures>;
  isRoot(request: HttpRequest): boolean | undefined;
}

/** Serves `/metrics`, and passes every other request on. */
export function withMetricsEndpoint(next: Handler, parts: MetricsEndpointParts): Handler {
  return async (request) =>
    request.path === "/metrics" ? { ...(await answer(request, parts)), operation: "Metrics" } : next(request);
}

async function answer(request: HttpRequest, parts: MetricsEndpointParts): Promise<HttpResponse> {
  try {
    if (!isRead(request)) throw methodNotAllowed(["GET", "HEAD"]);
    if (parts.config.auth === "enabled") admit(request, parts);
    const headers = { "content-type": CONTENT_TYPE, "cache-control": "no-store" };
    return { status: 200, headers, body: toExposition(await parts.figures()) };
  } catch (error) {
    return plainError(reportFailure(error, parts.log, "/metrics failed"));
  }
}

const digestOf = (token: string): Buffer => createHash("sha256").update(token).digest();

function admit(request: HttpRequest, { config: { metricsToken }, isRoot }: MetricsEndpointParts): void {
  const [, token] = BEARER.exec(request.headers.authorization ?? "") ?? [];
  if (token === undefined) {
    const root = isRoot(request);
    if (root) return;
    if (root === false) throw new StoreError("AccessDenied", "Only the root account may read metrics.");
  } else if (metricsToken !== undefined && timingSafeEqual(digestOf(token), digestOf(metricsToken))) return;
  throw new StoreError("Unauthorized", "Send the setting metricsToken as a bearer token, or sign with the root key.", {
    headers: { "www-authenticate": 'Bearer realm="metrics"' },
  });
}
