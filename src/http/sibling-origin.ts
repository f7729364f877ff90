import { requestOrigin } from "./forwarded.js";
import type { HttpRequest } from "./types.js";

interface Sibling {
  port: number;
  secure: boolean;
  /** On that listener, a host under this name would mean a bucket. */
  domain?: string;
}

/** The address of another of our listeners, under the host name that the client used for this one. */
export function siblingOrigin(request: HttpRequest, { port, secure, domain }: Sibling): string {
  const host = requestOrigin(request).replace(/^\w+:\/\/|:\d*$/g, "");
  return `${secure ? "https" : "http"}://${domain && host.toLowerCase().endsWith(`.${domain}`) ? domain : host}:${port}`;
}
