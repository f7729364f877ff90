/** A container's `X-Container-Meta-Access-Control-*` items let pages on other origins use it, as in Swift. */

import { StoreError } from "../base/errors.js";
import type { HeaderMap } from "../base/model.js";
import type { HttpRequest, HttpResponse } from "../http/types.js";
import type { Address } from "../store/containers.js";
import type { Store } from "../store/store.js";
import { methodsAt } from "./router.js";

const ALWAYS_EXPOSED =
  "cache-control content-language content-type expires last-modified pragma etag x-timestamp x-trans-id x-openstack-request-id".split(
    " ",
  );

const words = (list: string | undefined): string[] => list?.split(/[ ,]+/).filter(Boolean) ?? [];

async function findGrant(
  { driver }: Store,
  { account, container }: Address,
  origin: string,
): Promise<{ rules: HeaderMap; headers: HeaderMap } | undefined> {
  const bucket = container ? await driver.findBucket(container, account) : undefined;
  const rules = bucket?.account === account ? bucket.settings.metadata : undefined;
  const origins = words(rules?.["access-control-allow-origin"]);
  if (rules && origins.includes("*")) return { rules, headers: { "access-control-allow-origin": "*" } };
  return rules && origins.includes(origin)
    ? { rules, headers: { "access-control-allow-origin": origin, vary: "Origin" } }
    : undefined;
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
  const { "access-control-max-age": maxAge } = grant.rules;
  if (maxAge) headers["access-control-max-age"] = maxAge;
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
  const metadata = Object.keys(response.headers).filter((name) => /^x-(?:container|object)-meta-/.test(name));
  const exposed = [
    ...ALWAYS_EXPOSED,
    ...metadata,
    ...words(grant.rules["access-control-expose-headers"]?.toLowerCase()),
  ];
  response.headers = {
    ...grant.headers,
    "access-control-expose-headers": [...new Set(exposed)].join(", "),
    ...response.headers,
  };
}
