import { StoreError } from "../base/errors.js";
import type { HeaderMap } from "../base/model.js";
import type { HttpResponse } from "../http/types.js";
import type { Call } from "./call.js";
import type { Publication, PublicationChange } from "./publications.js";
import { publicUrls } from "./urls.js";

const MIN_TTL_SECONDS = 900;
const MAX_TTL_SECONDS = 1_577_836_800;
const UNKEPT_HEADER = /^x-(container-meta-.*|referrer-acl|user-agent-acl)$/;

export const capitalized = (flag: boolean): string => (flag ? "True" : "False");

function parseFlag(name: string, text: string): boolean {
  if (!/^(true|false)$/i.test(text)) throw new StoreError("InvalidArgument", `${name} must be True or False.`);
  return text.toLowerCase() === "true";
}

function parseTtl(text: string): number {
  const ttl = Number(text);
  if (/^\d+$/.test(text) && ttl >= MIN_TTL_SECONDS && ttl <= MAX_TTL_SECONDS) return ttl;
  throw new StoreError(
    "InvalidArgument",
    `X-TTL must be a whole number from ${MIN_TTL_SECONDS} to ${MAX_TTL_SECONDS}.`,
  );
}

export function requestedChange(headers: HeaderMap): PublicationChange {
  const unkept = Object.keys(headers).find((name) => UNKEPT_HEADER.test(name) && headers[name] !== "");
  if (unkept) {
    throw new StoreError(
      "InvalidArgument",
      `The CDN keeps X-TTL, X-CDN-Enabled and X-Log-Retention, but not ${unkept}.`,
    );
  }
  const { "x-ttl": ttl, "x-cdn-enabled": enabled, "x-log-retention": logRetention } = headers;
  return {
    ...(ttl !== undefined && { ttl: parseTtl(ttl) }),
    ...(enabled !== undefined && { enabled: parseFlag("X-CDN-Enabled", enabled) }),
    ...(logRetention !== undefined && { logRetention: parseFlag("X-Log-Retention", logRetention) }),
  };
}

/** The guide spells each address both as URI and as URL. */
export function publicationReply(call: Call, status: number, publication: Publication): HttpResponse {
  const { plain, ssl, streaming } = publicUrls(call, publication.id);
  const headers = {
    "content-type": "text/plain; charset=utf-8",
    "x-cdn-enabled": capitalized(publication.enabled),
    "x-ttl": String(publication.ttl),
    "x-log-retention": capitalized(publication.logRetention),
    "x-cdn-uri": plain,
    "x-cdn-url": plain,
    "x-cdn-ssl-uri": ssl,
    "x-cdn-ssl-url": ssl,
    "x-cdn-streaming-uri": streaming,
    "x-cdn-streaming-url": streaming,
  };
  return { status, headers };
}
