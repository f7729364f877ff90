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
  /** The path is S3 Control's, for the bucket's tags. */
  control?: boolean;
}

export const BUCKET_ARN = "arn:aws:s3:::";
const CONTROL_TAGS = "/v20180820/tags/";

function controlAddress(path: string): Address | undefined {
  const arn = path.startsWith(CONTROL_TAGS) ? decodePath(path.slice(CONTROL_TAGS.length)) : "";
  if (!arn.startsWith(BUCKET_ARN)) return undefined;
  return { bucketName: arn.slice(BUCKET_ARN.length), key: "", hostBucket: undefined, control: true };
}

export function subdomainOf(host: string | undefined, domain: string | undefined): string | undefined {
  if (domain === undefined || host === undefined) return undefined;
  const name = host.toLowerCase().replace(/\.?(?::\d+)?$/, "");
  return name.endsWith(`.${domain}`) ? name.slice(0, -domain.length - 1) || undefined : undefined;
}

export function parseAddress({ path, headers }: HttpRequest, domain: string | undefined): Address {
  if (!path.startsWith("/")) throw new StoreError("InvalidURI");
  const control = controlAddress(path);
  if (control) return control;
  const hostBucket = subdomainOf(headers.host, domain);
  if (hostBucket !== undefined) return { bucketName: hostBucket, key: decodePath(path.slice(1)), hostBucket };
  const slash = path.indexOf("/", 1);
  if (slash < 0) return { bucketName: decodePath(path.slice(1)), key: "", hostBucket };
  if (slash === 1) throw new StoreError("InvalidBucketName");
  return { bucketName: decodePath(path.slice(1, slash)), key: decodePath(path.slice(slash + 1)), hostBucket };
}
