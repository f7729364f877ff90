import type { Answer } from "./errors.js";

const REDIRECTS = [301, 302, 307, 308];
/** A temporary redirect ends some time, and says nothing of it. */
const REMEMBERED_MS = 600_000;
const MAX_REMEMBERED = 4096;

export interface Place {
  url: URL;
  region: string;
}

/** Without a URL, the configured endpoints serve the bucket, under another region's signature. */
type Home = { url: URL | undefined; region: string; until: number };

/** For services that have a host for each region. AWS's first has a name without one too. */
function hostOfRegion({ url, region }: Place, wanted: string): string | undefined {
  const labels = url.host.replace(/^s3\.amazonaws\./, `s3.${region}.amazonaws.`).split(".");
  return labels.includes(region) ? labels.map((label) => (label === region ? wanted : label)).join(".") : undefined;
}

function namedOrigin(bucket: string, { url }: Place, location: string | undefined): string | undefined {
  const named = location?.includes("/") ? location : location && `${url.protocol}//${location}`;
  if (!named || !URL.canParse(named)) return undefined;
  const { protocol, host } = new URL(named);
  // A session token must not leave TLS.
  if (protocol !== "https:" && protocol !== url.protocol) return undefined;
  return `${protocol}//${host.startsWith(`${bucket}.`) && host !== url.host ? host.slice(bucket.length + 1) : host}`;
}

/** Where the buckets are that the backend has sent us elsewhere for. */
export class Homes {
  private readonly known = new Map<string, Home>();

  find(bucket: string): Home | undefined {
    const home = this.known.get(bucket);
    return home && home.until > performance.now() ? home : undefined;
  }

  forget(bucket: string): void {
    this.known.delete(bucket);
  }

  /** Returns whether the answer names another place than `tried`. */
  learn(bucket: string, tried: Place, { status, region = tried.region, location }: Answer): boolean {
    const isElsewhere = region !== tried.region;
    if (!REDIRECTS.includes(status) && !(status === 400 && isElsewhere)) return false;
    const regional = isElsewhere ? hostOfRegion(tried, region) : undefined;
    const origin = regional ? `${tried.url.protocol}//${regional}` : namedOrigin(bucket, tried, location);
    const hasMoved = origin !== undefined && origin !== tried.url.origin;
    if (!hasMoved && !isElsewhere) return false;
    if (this.known.size >= MAX_REMEMBERED) this.known.clear();
    const url = hasMoved ? new URL(tried.url.pathname, origin) : this.find(bucket)?.url;
    this.known.set(bucket, { url, region, until: performance.now() + REMEMBERED_MS });
    return true;
  }
}
