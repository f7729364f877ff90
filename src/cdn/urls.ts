import { createHash } from "node:crypto";
import { siblingOrigin } from "../http/sibling-origin.js";
import type { Call } from "./call.js";

/** No bucket's name has a tilde, so S3 and delivery can share a port. */
export const deliveryPath = (id: string): string => `/~cdn/${id}`;

export function publicUrls({ settings, http }: Call, id: string): { plain: string; ssl: string; streaming: string } {
  const own = siblingOrigin(http, {
    port: settings.deliveryPort,
    domain: settings.domain,
    secure: settings.deliverySecure,
  });
  const { url = own, sslUrl = url, streamingUrl = url } = settings;
  const path = deliveryPath(id);
  return { plain: url + path, ssl: sslUrl + path, streaming: streamingUrl + path };
}

/** One object has many URLs (hosts, escapes, queries), so a cache is told to drop it by this tag. */
export function objectTag(id: string, key: string): string {
  return createHash("sha256").update(`${id}/${key}`).digest("hex");
}
