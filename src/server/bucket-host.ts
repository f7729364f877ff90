import type { HttpRequest } from "../http/types.js";

/** Under a bucket's own host name, `~config` and `~cdn/…` are keys like any other. */
export function namesBucket(request: HttpRequest, domain: string | undefined): boolean {
  const host = (request.headers.host ?? "").toLowerCase().replace(/:\d*$/, "");
  return domain !== undefined && host.endsWith(`.${domain}`);
}
