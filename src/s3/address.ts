import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "../http/types.js";
import { decodePath } from "../http/url.js";

export interface Address {
  /** Empty for the service itself. */
  bucketName: string;
  /** Empty for a bucket. */
  key: string;
  /** Set when the host named the bucket. */
  hostBucket: string | undefined;
}

export function subdomainOf(host: string | undefined, domain: string | undefined): string | undefined {
  if (domain === undefined || host === undefined) return undefined;
  const name = host.toLowerCase().replace(/\.?(?::\d+)?$/, "");
  return name.endsWith(`.${domain}`) ? name.slice(0, -domain.length - 1) || undefined : undefined;
}

export function parseAddress({ path, headers }: HttpRequest, domain: string | undefined): Address {
  if (!path.startsWith("/")) throw new StoreError("InvalidURI");
  const hostBucket = subdomainOf(headers.host, domain);
  if (hostBucket !== undefined) return { bucketName: hostBucket, key: decodePath(path.slice(1)), hostBucket };
  const slash = path.indexOf("/", 1);
  if (slash < 0) return { bucketName: decodePath(path.slice(1)), key: "", hostBucket };
  if (slash === 1) throw new StoreError("InvalidBucketName");
  return { bucketName: decodePath(path.slice(1, slash)), key: decodePath(path.slice(slash + 1)), hostBucket };
}
