import { requestOrigin } from "./forwarded.js";
import type { HttpRequest } from "./types.js";

/** The address of another of our listeners, under the host name that the client used for this one. */
export function siblingOrigin(request: HttpRequest, { port, secure }: { port: number; secure: boolean }): string {
  const host = requestOrigin(request).replace(/^\w+:\/\/|:\d*$/g, "");
  return `${secure ? "https" : "http"}://${host}:${port}`;
}
