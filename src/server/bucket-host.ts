import type { Config } from "../config/schema.js";
import type { HttpRequest } from "../http/types.js";
import { subdomainOf } from "../s3/address.js";

/** Under a bucket's own host name, `~config` and `~cdn/…` are keys like any other. */
export function namesBucket({ headers: { host } }: HttpRequest, { domain, websiteDomain }: Config): boolean {
  return (subdomainOf(host, domain) ?? subdomainOf(host, websiteDomain)) !== undefined;
}
