import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "../http/types.js";
import type { Address } from "./address.js";
import type { Route } from "./route.js";
import { ROUTES } from "./routes.js";

type Level = "service" | "bucket" | "object" | "control";

const LEVELS: Record<Route["on"], Level> = {
  account: "service",
  "new bucket": "bucket",
  bucket: "bucket",
  keys: "bucket",
  form: "bucket",
  key: "object",
  object: "object",
};

const words = (text: string): string[] => text.split(/\s+/);

/** Settings that can only be read, as unset; the rest of S3's; MinIO's own. */
const UNBUILT = new Set([
  ...words(`abac accelerate analytics default-storage-class encryption intelligent-tiering inventory logging
    metadataConfiguration metrics notification replication requestPayment`),
  ...words(`annotation max-directory-buckets metadataAnnotationTable metadataInventoryTable metadataJournalTable
    metadataTable renameObject restore select session torrent versionID`),
  ...words(`events lambdaArn minio-inventory minio-inventory-control qos qos-metrics replication-check replication-metrics
    replication-reset replication-reset-cancel replication-reset-status`),
]);

/** Clients send these with no value, too. */
const LISTING_PARAMETERS = new Set(
  words(`bucket-region continuation-token delimiter encoding-type fetch-owner id key-marker list-type marker max-buckets
    max-keys max-uploads maxkeys metadata prefix start-after upload-id-marker version-id-marker`),
);

const BUILT = new Set(ROUTES.flatMap(({ needs = [], takes = [] }) => [...needs, ...takes]));
const SUB_RESOURCES = new Set([...BUILT, ...UNBUILT]);

const ROUTES_BY_LEVEL: Record<Level, Map<string, Route[]>> = {
  service: new Map(),
  bucket: new Map(),
  object: new Map(),
  control: new Map(),
};
for (const route of ROUTES) {
  const byMethod = ROUTES_BY_LEVEL[route.control ? "control" : LEVELS[route.on]];
  byMethod.set(route.method, [...(byMethod.get(route.method) ?? []), route]);
}

/**
 * A bare word may be a sub-resource newer than our list. Taking it for a plain PUT would lose data, and for a listing
 * would look like a success. Only on a read of an object is it a way past a cache, as in `font.eot?iefix`.
 */
function isNewSubResource(name: string, isRead: boolean, level: Level): boolean {
  if (/^x-/i.test(name)) return false;
  return !isRead || (level === "object" ? name === "part" : !LISTING_PARAMETERS.has(name));
}

function subResourcesOf(method: string, level: Level, query: Map<string, string>): string[] {
  const named: string[] = [];
  const isRead = method === "GET" || method === "HEAD";
  for (const [name, value] of query) {
    if (SUB_RESOURCES.has(name) || (value === "" && isNewSubResource(name, isRead, level))) named.push(name);
    else if (name === "x-id" && value === "ListDirectoryBuckets") named.push(value);
  }
  return named;
}

function matches({ needs, takes, header }: Route, named: string[], request: HttpRequest): boolean {
  if (header !== undefined && request.headers[header] === undefined) return false;
  if (needs?.some((name) => !named.includes(name))) return false;
  return named.every((name) => needs?.includes(name) || takes?.includes(name));
}

export function findRoute(
  request: HttpRequest,
  { bucketName, key, control }: Address,
  query: Map<string, string>,
): Route {
  const level = control ? "control" : key ? "object" : bucketName ? "bucket" : "service";
  const named = subResourcesOf(request.method, level, query);
  const candidates = ROUTES_BY_LEVEL[level].get(request.method) ?? [];
  for (const route of candidates) if (matches(route, named, request)) return route;

  const unbuilt = named.find((name) => UNBUILT.has(name) || !BUILT.has(name));
  if (unbuilt !== undefined)
    throw new StoreError("NotImplemented", `The sub-resource "${unbuilt}" is not implemented.`);
  if (named.length === 0 || candidates.length === 0) throw new StoreError("MethodNotAllowed");
  throw new StoreError("InvalidArgument", `${request.method} on this resource does not go with: ${named.join(", ")}.`);
}
