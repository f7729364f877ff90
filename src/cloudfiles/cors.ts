/** A container's `X-Container-Meta-Access-Control-*` items let pages on other origins use it, as in Swift. */

import { StoreError } from "../base/errors.js";
import type { HeaderMap } from "../base/model.js";
import type { HttpRequest, HttpResponse } from "../http/types.js";
import type { Address } from "../store/containers.js";
import { allowsOrigin, defaultCorsFor, everyHeaderOf } from "../store/cors.js";
import type { Store } from "../store/store.js";
import { methodsAt } from "./router.js";

const ALWAYS_EXPOSED =
  "cache-control content-language content-type expires last-modified pragma etag x-timestamp x-trans-id x-openstack-request-id".split(
    " ",
  );

const words = (list: string | undefined): string[] => list?.split(/[ ,]+/).filter(Boolean) ?? [];

interface Grant {
  headers: HeaderMap;
  maxAge: string | undefined;
  exposed(reply: HeaderMap): string[];
}

function allowing(origins: string[], origin: string): HeaderMap {
  return origins.includes("*")
    ? { "access-control-allow-origin": "*" }
    : { "access-control-allow-origin": origin, vary: "Origin" };
}

async function findGrant(store: Store, { account, container }: Address, origin: string): Promise<Grant | undefined> {
  const found = container ? await store.driver.findBucket(container, account) : undefined;
  const bucket = found?.account === account ? found : undefined;
  const fallback = defaultCorsFor(store, bucket);
  if (fallback && allowsOrigin(fallback, origin)) {
    return {
      headers: allowing(fallback.origins, origin),
      maxAge: fallback.maxAgeSeconds?.toString(),
      exposed: everyHeaderOf,
    };
  }
  const rules = bucket?.settings.metadata ?? {};
  const origins = words(rules["access-control-allow-origin"]);
  if (!origins.includes("*") && !origins.includes(origin)) return undefined;
  return {
    headers: allowing(origins, origin),
    maxAge: rules["access-control-max-age"],
    exposed: (reply) => [
      ...Object.keys(reply).filter((name) => /^x-(?:container|object)-meta-/.test(name)),
      ...words(rules["access-control-expose-headers"]?.toLowerCase()),
    ],
  };
}

export async function answerOptions(
  store: Store,
  { headers: request }: HttpRequest,
  address: Address,
): Promise<HttpResponse> {
  const methods = methodsAt(address);
  const allow = methods.join(", ");
  if (!request.origin) return { status: 200, headers: { allow } };
  const grant = await findGrant(store, address, request.origin);
  if (!grant || !methods.includes(request["access-control-request-method"] ?? ""))
    throw new StoreError("Unauthorized", undefined, { headers: { allow } });
  const headers: HeaderMap = { ...grant.headers, allow, "access-control-allow-methods": allow };
  if (grant.maxAge) headers["access-control-max-age"] = grant.maxAge;
  const asked = words(request["access-control-request-headers"]);
  if (asked.length > 0) {
    headers["access-control-allow-headers"] = asked.join(", ");
    headers.vary = [...words(headers.vary), "Access-Control-Request-Headers"].join(", ");
  }
  return { status: 200, headers };
}

/** What an object says of itself stands. */
export async function addCorsHeaders(
  store: Store,
  address: Address,
  origin: string,
  response: HttpResponse,
): Promise<void> {
  const grant = await findGrant(store, address, origin);
  if (!grant) return;
  const exposed = [...ALWAYS_EXPOSED, ...grant.exposed(response.headers)];
  response.headers = {
    ...grant.headers,
    "access-control-expose-headers": [...new Set(exposed)].join(", "),
    ...response.headers,
  };
}
