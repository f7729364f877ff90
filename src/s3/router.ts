import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "../http/types.js";
import type { Address } from "./address.js";
import type { Route } from "./route.js";
import { ROUTES } from "./routes.js";

type Level = "service" | "bucket" | "object";

const LEVELS: Record<Route["on"], Level> = {
  account: "service",
  "new bucket": "bucket",
  bucket: "bucket",
  keys: "bucket",
  form: "bucket",
  key: "object",
  object: "object",
};

const UNBUILT = `abac accelerate analytics encryption intelligent-tiering inventory logging metadataConfiguration
  metadataInventoryTable metadataJournalTable metadataTable metrics notification renameObject replication
  requestPayment restore select session torrent versionID`.split(/\s+/);

const BUILT = new Set(ROUTES.flatMap(({ needs = [], takes = [] }) => [...needs, ...takes]));
const SUB_RESOURCES = new Set([...BUILT, ...UNBUILT]);

const ROUTES_BY_LEVEL: Record<Level, Map<string, Route[]>> = {
  service: new Map(),
  bucket: new Map(),
  object: new Map(),
};
for (const route of ROUTES) {
  const byMethod = ROUTES_BY_LEVEL[LEVELS[route.on]];
  byMethod.set(route.method, [...(byMethod.get(route.method) ?? []), route]);
}

function subResourcesOf(method: string, query: Map<string, string>): string[] {
  const named: string[] = [];
  const changesSomething = method !== "GET" && method !== "HEAD";
  for (const [name, value] of query) {
    // A bare word on a write may be a sub-resource newer than our list. Taking it for a plain PUT would lose data.
    if (SUB_RESOURCES.has(name) || (changesSomething && value === "" && !/^x-/i.test(name))) named.push(name);
  }
  return named;
}

function matches({ needs, takes, header }: Route, named: string[], request: HttpRequest): boolean {
  if (header !== undefined && request.headers[header] === undefined) return false;
  if (needs?.some((name) => !named.includes(name))) return false;
  return named.every((name) => needs?.includes(name) || takes?.includes(name));
}

export function findRoute(request: HttpRequest, { bucketName, key }: Address, query: Map<string, string>): Route {
  const named = subResourcesOf(request.method, query);
  const candidates = ROUTES_BY_LEVEL[key ? "object" : bucketName ? "bucket" : "service"].get(request.method) ?? [];
  for (const route of candidates) if (matches(route, named, request)) return route;

  const unbuilt = named.find((name) => !BUILT.has(name));
  if (unbuilt !== undefined)
    throw new StoreError("NotImplemented", `The sub-resource "${unbuilt}" is not implemented.`);
  if (named.length === 0 || candidates.length === 0) throw new StoreError("MethodNotAllowed");
  throw new StoreError("InvalidArgument", `${request.method} on this resource does not go with: ${named.join(", ")}.`);
}
